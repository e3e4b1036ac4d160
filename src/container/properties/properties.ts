import { ConfigurationError } from '../../core/errors.js';
import { attempt } from '../../core/maybe-promise.js';
import { parseBoolean, parseNumber } from '../scalars.js';
import { expand } from './placeholders.js';
import { parseProfiles } from './profile-expression.js';
import { canonicalName, describeEntry, type Entry, type Source } from './source.js';
import { describeToken, unfilledToken } from './unfilled-token.js';
import { Bytes, Milliseconds } from './units.js';

export type BasicType = StringConstructor | NumberConstructor | BooleanConstructor | ArrayConstructor;
export type UnitType = typeof Milliseconds | typeof Bytes;
export type PropertyType = BasicType | UnitType;

export type PropertyValue<Type> = Type extends NumberConstructor
  ? number
  : Type extends BooleanConstructor
    ? boolean
    : Type extends ArrayConstructor
      ? string[]
      : string;

const SCALARS = new Map<unknown, { parse(text: string): unknown; expected: string }>([
  [Number, { parse: parseNumber, expected: 'a plain number, such as 8080 or 0.5' }],
  [Boolean, { parse: parseBoolean, expected: 'true or false' }],
  [Milliseconds, { parse: Milliseconds, expected: 'a duration with a unit, such as 15m or PT15M' }],
  [Bytes, { parse: Bytes, expected: 'a size, such as 512KB or 10MB' }],
]);

export function isPropertyType(type: unknown): type is PropertyType {
  return type === String || type === Array || SCALARS.has(type);
}

/**
 * The settings of one context, under relaxed names.
 *
 * @example
 * const port = context.properties.get('server.port', Number) ?? 8080;
 */
export class Properties {
  /** The active profiles. The file of a later one overrides that of an earlier one. */
  readonly profiles: readonly string[];
  /** @internal The active profiles, or the default ones if none is active. */
  readonly effectiveProfiles: readonly string[];
  /** @internal True also where an option hides it. */
  readonly isProduction: boolean;
  // Private, so that logging this object prints no secret.
  readonly #sources: readonly Source[];

  /** @internal The source that wins comes first. */
  constructor(
    sources: readonly Source[],
    { active = [] as readonly string[], effective = [] as readonly string[], isProduction = false } = {},
  ) {
    this.#sources = sources;
    this.profiles = Object.freeze([...active]);
    this.effectiveProfiles = effective;
    this.isProduction = isProduction;
  }

  /** Whether the active profiles match an expression such as `'eu & !production'`. */
  matchesProfiles(expression: string): boolean {
    return parseProfiles('matchesProfiles()', expression)(this.effectiveProfiles);
  }

  /** Returns undefined if the property is not set. A value that does not fit `type` is an error. */
  get<Type extends BasicType = StringConstructor>(key: string, type?: Type): PropertyValue<Type> | undefined;
  get(key: string, unit: UnitType): number | undefined;
  /** @internal */
  get(key: string, type: PropertyType): unknown;
  get(key: string, type: PropertyType = String): unknown {
    const items = type === Array ? this.itemsOf(key) : undefined;
    if (items) return items.keys.map((item) => items.properties.get(item) ?? notText(item));
    const [entry] = this.entriesOf(key);
    return entry && this.read(entry, type);
  }

  /** @internal */
  read(entry: Entry, type: PropertyType): unknown {
    const text = expand(entry, (name) => this.entriesOf(name));
    if (type === String || text === undefined) return text;
    if (type === Array) return text.split(',').flatMap((item) => item.trim() || []);
    if (entry.isNull) return undefined;
    const scalar = SCALARS.get(type);
    const value = attempt(
      () => scalar?.parse(text.trim()),
      () => undefined,
    );
    if (value !== undefined) return value;
    const token = unfilledToken(text);
    throw new ConfigurationError(
      `${describeEntry(entry)} must be ${scalar?.expected}.${token ? ` ${describeToken(token)}` : ''}`,
    );
  }

  /** @internal A list as one source sets it. Its placeholders see all sources. */
  listIn(source: Source, key: string): string[] | undefined {
    const own = new Properties([source]);
    const items = own.itemsOf(key)?.keys.flatMap((item) => own.entriesOf(item));
    if (items) return items.flatMap((item) => (this.read(item, String) as string | undefined)?.trim() || []);
    const [entry] = own.entriesOf(key);
    return entry && (this.read(entry, Array) as string[] | undefined);
  }

  /** @internal The entry in force comes first. */
  entriesOf(key: string): Entry[] {
    // Spring drops the dashes in a variable's name: JWT_SECRETKEY.
    const names = [canonicalName(key), canonicalName(key.toLowerCase().replaceAll('-', ''))];
    return this.#sources.flatMap((source) => names.flatMap((name) => source.get(name) ?? []).slice(0, 1));
  }

  /** @internal Each entry below `key`, with the rest of its canonical name. */
  entriesBelow(key: string): [rest: string, entry: Entry][] {
    return this.#sources.flatMap((source) => below(source, key));
  }

  /**
   * @internal The keys of a list that is written item by item. A list is replaced whole, so `properties`
   * lacks the items of other sources: a short list of admins must not keep the tail of a longer one.
   */
  itemsOf(key: string): { keys: string[]; properties: Properties } | undefined {
    const itemsIn = (source: Source): [string, Entry][] =>
      below(source, key).filter(([rest]) => /^\d+(?:_|$)/.test(rest));
    const [whole] = this.entriesOf(key);
    const winner = this.#sources.find(
      (source) => itemsIn(source).length > 0 || (whole && source.get(canonicalName(whole.key)) === whole),
    );
    const indexes = new Set(winner && itemsIn(winner).map(([rest]) => parseInt(rest)));
    if (indexes.size === 0) return undefined;

    const sources = this.#sources.map((source) => {
      const hidden = new Set(source === winner ? [] : itemsIn(source).map(([, entry]) => entry));
      return hidden.size === 0 ? source : new Map([...source].filter(([, entry]) => !hidden.has(entry)));
    });
    const keys = [...indexes].sort((a, b) => a - b).map((index) => `${key}.${index}`);
    return { keys, properties: new Properties(sources) };
  }
}

function below(source: Source, key: string): [string, Entry][] {
  const prefix = `${canonicalName(key)}_`;
  return [...source]
    .filter(([name]) => name.startsWith(prefix))
    .map(([name, entry]) => [name.slice(prefix.length), entry]);
}

function notText(key: string): never {
  throw new ConfigurationError(`'${key}' is not a plain value. Read it with @ConfigurationProperties.`);
}
