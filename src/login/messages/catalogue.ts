import type { Request } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { suggest } from '../../core/options.js';
import { exchangeOf } from '../../web/exchange.js';
import { chooseLanguage, ENGLISH, writingOf } from './languages.js';

type Texts<Key extends string = string> = Readonly<Record<Key, string>>;

/** An app's own texts, by language tag and then by `<feature>.<key>`. `false` turns a language off. */
export type MessageCatalogue = Readonly<Record<string, Texts | false>>;

/** Returns one message. Each `{name}` in it is replaced by that value. */
export interface Translate<Key extends string> {
  (key: Key, values?: Readonly<Record<string, string | number>>): string;
  /** The tag of the chosen language, such as `zh-Hant`. */
  readonly language: string;
}

/** The texts that features ship with, by `<feature>.<key>` and then by language. They are code, not configuration. */
const shipped = new Map<string, Texts>();
const shippedLanguages = new Set([ENGLISH]);
const idsByEnglish = new Map<string, string>();

/**
 * Adds a feature's texts to the catalogue. The result picks the language of a request, or English without one.
 *
 * @example
 * const messages = defineMessages('pin', { en: { hello: 'Hello, {name}' }, fr: { hello: 'Bonjour, {name}' } });
 * messages(req)('hello', { name: 'Ada' });
 */
export function defineMessages<Key extends string>(
  feature: string,
  languages: { readonly en: Texts<Key> } & Readonly<Record<string, Texts<NoInfer<Key>>>>,
): (req?: Request) => Translate<Key> {
  checkLanguages('defineMessages()', languages);
  if (!languages.en) throw new ConfigurationError("defineMessages() needs English texts, under 'en'.");
  for (const [key, english] of Object.entries<string>(languages.en)) {
    const id = `${feature}.${key}`;
    const texts = Object.entries(languages).map(([language, all]) => [language, all[key as Key]]);
    shipped.set(id, Object.fromEntries(texts));
    if (!idsByEnglish.has(english)) idsByEnglish.set(english, id);
  }
  for (const language of Object.keys(languages)) shippedLanguages.add(language);

  return (req) => {
    const { language, textOf } = readerOf(req);
    const translate = (key: Key, values: Parameters<Translate<Key>>[1] = {}): string =>
      textOf(`${feature}.${key}`).replace(/\{(\w+)\}/g, (whole, name: string) =>
        Object.hasOwn(values, name) ? String(values[name]) : whole,
      );
    return Object.assign(translate, { language });
  };
}

/** Translates a label or an error message that is in the catalogue in English. Any other text stays as it is. */
export function translateText(req: Request, english: string): string {
  const id = idsByEnglish.get(english);
  return id === undefined ? english : readerOf(req).textOf(id);
}

export function translateLabels<T extends { readonly label: string }>(
  req: Request,
  labelled: readonly T[],
): T[] {
  return labelled.map((one) => ({ ...one, label: translateText(req, one.label) }));
}

function readerOf(req: Request | undefined): { language: string; textOf(id: string): string } {
  const own = (req && exchangeOf(req)?.chain.messages) ?? {};
  const offered = [...Object.keys(own), ...shippedLanguages].filter((tag) => own[tag] !== false);
  const language = req ? chooseLanguage(req, offered) : ENGLISH;
  const textIn = (tag: string, id: string) => (own[tag] || undefined)?.[id] ?? shipped.get(id)?.[tag];
  return { language, textOf: (id) => textIn(language, id) ?? textIn(ENGLISH, id) ?? id };
}

/** Keys of a feature that the app has not imported are let through, so that apps can share a catalogue. */
export function checkCatalogue(catalogue: MessageCatalogue): MessageCatalogue {
  checkLanguages('messages()', catalogue);
  if (catalogue[ENGLISH] === false)
    throw new ConfigurationError('messages() cannot turn English off, because it is the fallback.');
  for (const [id, text] of Object.values(catalogue).flatMap((texts) => Object.entries(texts || {}))) {
    const feature = id.slice(0, id.indexOf('.') + 1);
    const known = [...shipped.keys()].filter((other) => other.startsWith(feature));
    if (known.length > 0 && !known.includes(id))
      throw new ConfigurationError(`messages() has no key '${id}'. ${suggest(id, known)}`);
    if (typeof text !== 'string') throw new ConfigurationError(`messages(): '${id}' must be a string.`);
  }
  return catalogue;
}

function checkLanguages(place: string, languages: MessageCatalogue): void {
  const isValid = ([tag, texts]: [string, unknown]) =>
    writingOf(tag) !== undefined && (texts === false || isPlainObject(texts));
  if (!isPlainObject(languages) || !Object.entries(languages).every(isValid))
    throw new ConfigurationError(
      `${place} takes texts by language tag, such as { en: { … }, 'zh-Hant': { … } }.`,
    );
}
