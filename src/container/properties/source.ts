import { ConfigurationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';

const MAX_DEPTH = 32;

export interface Entry {
  /** The file, or another origin as an error should name it. */
  readonly origin: string;
  /** The name as it was written. */
  readonly key: string;
  readonly text: string;
  /** The text is taken as it is, even if it contains `${`. */
  readonly literal: boolean;
  /** The steps to the value in a nested source. A variable's name does not show where its steps end. */
  readonly path?: readonly string[];
  /** A YAML key with no value. Its text is empty. */
  readonly isNull?: boolean;
  /** The Maven token that stands in place of a value. Reading such an entry is an error. */
  readonly unfilled?: string | undefined;
}

/** Entries by canonical name. */
export type Source = ReadonlyMap<string, Entry>;

/** `jwt.secret-key`, `jwt.secretKey` and `JWT_SECRET_KEY` all become `jwt_secret_key`. */
export function canonicalName(name: string): string {
  return name
    .replace(/(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[A-Z][a-z])/g, '_')
    .toLowerCase()
    .split(/[._[\]-]+/)
    .filter(Boolean)
    .join('_');
}

export function describeEntry({ key, origin }: Entry): string {
  return `'${key}' in ${origin}`;
}

export function environmentSource(variables: Readonly<Record<string, string | undefined>>): Source {
  const source = new Map<string, Entry>();
  for (const [key, text] of Object.entries(variables)) {
    const name = canonicalName(key);
    if (text === undefined || (source.has(name) && key !== name.toUpperCase())) continue;
    source.set(name, { origin: 'the environment', key, text, literal: true });
  }
  return source;
}

/** `app.hosts[0]` has the steps `app`, `hosts` and `0`. Dots inside brackets belong to the step. */
export function stepsOf(key: string): string[] {
  return [...key.matchAll(/\[([^[\]]*)\]|[^.[\]]+/g)].map(([step, bracketed]) => bracketed ?? step);
}

/** Rejects two spellings of one name that disagree. */
export function addEntry(source: Map<string, Entry>, entry: Entry): void {
  const name = canonicalName(entry.key);
  const twin = source.get(name);
  if (!twin || twin.isNull) source.set(name, entry);
  else if (!entry.isNull && twin.text !== entry.text) {
    throw new ConfigurationError(`${describeEntry(entry)} is also set as '${twin.key}'. Remove one.`);
  }
}

export function nestedSource(origin: string, root: object, { keepNulls = false } = {}): Source {
  const source = new Map<string, Entry>();
  const add = (value: unknown, path: readonly string[]): void => {
    if (path.length > MAX_DEPTH) {
      throw new ConfigurationError(`'${path[0]}' in ${origin} is nested more than ${MAX_DEPTH} deep.`);
    }
    if (!isPlainObject(value) && !(Array.isArray(value) && value.length > 0)) {
      addEntry(source, {
        origin,
        key: path.join('.'),
        text: String(value ?? ''),
        literal: false,
        path,
        isNull: value === null,
      });
      return;
    }
    for (const [step, member] of Object.entries(value)) {
      if (member === undefined || (member === null && (!keepNulls || Array.isArray(value)))) continue;
      // Spring's '[a.b]' keeps a map's key in one piece.
      add(member, path.length === 0 ? stepsOf(step) : [...path, step.replace(/^\[(.+)\]$/, '$1')]);
    }
  };
  add({ ...root }, []);
  return source;
}

/** A key with no value clears what a lower source sets. Where there is nothing to clear, it counts as not set. */
export function withoutIdleNulls(sources: readonly Source[]): Source[] {
  const below = new Set<string>();
  const kept = sources.toReversed().map((source) => {
    const entries = [...source].filter(([name, { isNull }]) => !isNull || below.has(name));
    for (const [name] of entries) below.add(name).add(name.replace(/_\d+(?:_.*)?$/, ''));
    return new Map(entries);
  });
  return kept.reverse();
}
