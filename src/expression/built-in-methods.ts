import { isPlainObject } from '../core/frozen-copy.js';
import { equal, idText, includes, includesAll } from './equality.js';
import { fail, kindOf } from './errors.js';
import { split } from './split.js';
import { asText, join, OPERATORS } from './operators.js';

/** The receiver comes first. A call must give exactly the parameters that have no default. */
type Method<Receiver> = (receiver: Receiver, ...args: unknown[]) => unknown;
type Methods<Receiver> = ReadonlyMap<string, Method<Receiver>>;

export type Collection = readonly unknown[] | ReadonlySet<unknown>;
type Dictionary = ReadonlyMap<unknown, unknown> | Readonly<Record<string, unknown>>;

export function isCollection(value: unknown): value is Collection {
  return Array.isArray(value) || value instanceof Set;
}

export function asString(value: unknown): string {
  return typeof value === 'string' ? value : fail(`Expected a string, not ${kindOf(value)}.`);
}

function asCollection(value: unknown): Collection {
  return isCollection(value) ? value : fail(`Expected a list, not ${kindOf(value)}.`);
}

function asPosition(value: unknown, last: number): number {
  if (typeof value !== 'number' || !Number.isInteger(value)) fail('An index must be a whole number.');
  return value >= 0 && value <= last ? value : fail('The index is out of range.');
}

export function itemAt(items: Collection | string, index: unknown): unknown {
  const list = items instanceof Set ? [...items] : (items as ArrayLike<unknown>);
  return list[asPosition(index, list.length - 1)];
}

/** Keys follow the rule for ids, so '7' finds the entry of 7. */
export function valueIn(map: ReadonlyMap<unknown, unknown>, key: unknown): unknown {
  if (map.has(key)) return map.get(key);
  for (const [other, value] of map) if (equal(other, key)) return value;
  return undefined;
}

function entryOf(dictionary: Dictionary, key: unknown): unknown {
  if (dictionary instanceof Map) return valueIn(dictionary, key);
  const name = idText(key);
  return name !== undefined && Object.hasOwn(dictionary, name) ? Reflect.get(dictionary, name) : undefined;
}

const sizeOf = (items: Collection): number => ('size' in items ? items.size : items.length);
const keysOf = (map: Dictionary): unknown[] => (map instanceof Map ? [...map.keys()] : Object.keys(map));
const valuesOf = (map: Dictionary): unknown[] =>
  map instanceof Map ? [...map.values()] : Object.values(map);

// One character at a time, as in Java: 'ß' does not become 'SS'.
function foldCase(text: string): string {
  return text.replace(/./gsu, (character) => {
    const upper = character.toUpperCase();
    return (upper.length === character.length ? upper : character).toLowerCase();
  });
}

function methods<Receiver>(table: Record<string, Method<Receiver>>): Methods<Receiver> {
  return new Map(
    Object.entries({ equals: (left: Receiver, right: unknown) => equal(left, right), ...table }),
  );
}

const STRING_METHODS = methods<string>({
  length: (text) => text.length,
  isEmpty: (text) => text === '',
  isBlank: (text) => text.trim() === '',
  contains: (text, part) => text.includes(asString(part)),
  startsWith: (text, part) => text.startsWith(asString(part)),
  endsWith: (text, part) => text.endsWith(asString(part)),
  indexOf: (text, part) => text.indexOf(asString(part)),
  equalsIgnoreCase: (text, other) => other !== null && foldCase(text) === foldCase(asString(other)),
  toLowerCase: (text) => text.toLowerCase(),
  toUpperCase: (text) => text.toUpperCase(),
  trim: (text) => text.trim(),
  concat: (text, other) => join(text, asString(other)),
  substring: (text, from, to = text.length) => {
    const end = asPosition(to, text.length);
    return text.slice(asPosition(from, end), end);
  },
  split: (text, separator) => split(text, asString(separator)),
  toString: (text: string) => text,
  // Spring's authorities are objects with this getter, and ours are strings.
  getAuthority: (text) => text,
});

const COLLECTION_METHODS = methods<Collection>({
  size: sizeOf,
  isEmpty: (items) => sizeOf(items) === 0,
  contains: (items, item) => includes(items, item),
  containsAll: (items, others) => includesAll(items, asCollection(others)),
  indexOf: (items, item) => [...items].findIndex((other) => equal(other, item)),
  get: itemAt,
});

const DICTIONARY_METHODS = methods<Dictionary>({
  size: (map) => keysOf(map).length,
  isEmpty: (map) => keysOf(map).length === 0,
  get: entryOf,
  containsKey: (map, key) => entryOf(map, key) !== undefined,
  containsValue: (map, value) => includes(valuesOf(map), value),
  keySet: keysOf,
  values: valuesOf,
});

const DATE_METHODS = methods<Date>({
  getTime: (date) => date.getTime(),
  isBefore: OPERATORS['<'],
  isAfter: OPERATORS['>'],
});

const OTHER_METHODS = methods<unknown>({ toString: asText });

export function takes(method: Method<never>, name: string, count: number): boolean {
  return count === method.length - 1 || (name === 'substring' && count === 2);
}

/** The only methods of built-in types that a rule can call. None of them changes anything. */
export function builtInMethod(receiver: unknown, name: string): Method<never> | undefined {
  if (typeof receiver === 'string') return STRING_METHODS.get(name);
  if (isCollection(receiver)) return COLLECTION_METHODS.get(name);
  if (receiver instanceof Map || isPlainObject(receiver)) return DICTIONARY_METHODS.get(name);
  return (receiver instanceof Date ? DATE_METHODS : OTHER_METHODS).get(name);
}
