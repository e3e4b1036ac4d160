import type { StandardSchemaV1 } from '@standard-schema/spec';
import { ConfigurationError } from '../../core/errors.js';
import { andThen, attempt, type MaybePromise } from '../../core/maybe-promise.js';
import { pathOf, plainShape, shapeOf, type Shape } from '../schema.js';
import type { Properties, PropertyType } from './properties.js';
import { canonicalName, describeEntry } from './source.js';

const TYPES = new Map<unknown, PropertyType>([
  ['string', String],
  ['number', Number],
  ['integer', Number],
  ['boolean', Boolean],
]);

/** Gathers the properties below `prefix` into the object that `schema` expects, and validates it. */
export function bindProperties(
  properties: Properties,
  prefix: string,
  schema: StandardSchemaV1,
): MaybePromise<unknown> {
  const input = gather(properties, prefix, shapeOf(schema)) ?? {};
  const result = attempt(
    () => schema['~standard'].validate(input),
    (error) => {
      // No cause is kept: JSON.parse, new URL() and their like quote their input.
      const reason = error instanceof ConfigurationError ? ` ${redact(error.message, input)}` : '';
      throw new ConfigurationError(`The schema for '${prefix}' threw while it read the properties.${reason}`);
    },
  );
  return andThen(result, (outcome) => {
    if (!outcome.issues) return outcome.value;
    const lines = outcome.issues.map((issue) => {
      const key = [prefix, ...pathOf(issue)].join('.');
      return `  ${describeKey(properties, key)}: ${redact(issue.message, input)}`;
    });
    throw new ConfigurationError(`The '${prefix}' properties are not valid:\n${lines.join('\n')}`);
  });
}

export function describeMissing(key: string): string {
  return `'${key}' is not set (in application.yml, or as ${canonicalName(key).toUpperCase()})`;
}

function describeKey(properties: Properties, key: string): string {
  const [entry] = properties.entriesOf(key);
  if (entry) return describeEntry(entry);
  const origins = new Set(properties.entriesBelow(key).map(([, { origin }]) => origin));
  if (origins.size > 0) return `'${key}' in ${[...origins].join(' and ')}`;
  // An item of a comma-separated list has no entry of its own.
  return /\.\d+$/.test(key) ? describeKey(properties, key.replace(/\.\d+$/, '')) : describeMissing(key);
}

function gather(properties: Properties, key: string, declared: Shape): unknown {
  const shape = plainShape(declared);
  const type = TYPES.get(shape.type);
  if (type) return properties.get(key, type);

  const items = shape.type === 'object' ? undefined : properties.itemsOf(key);
  if (items) return items.keys.map((item) => gather(items.properties, item, shape.items ?? {}));
  const [entry] = properties.entriesOf(key);
  if (shape.type === 'array') {
    const itemType = TYPES.get(plainShape(shape.items ?? {}).type) ?? String;
    return (
      entry &&
      properties.get(key, Array)?.map((text) => properties.read({ ...entry, text, literal: true }, itemType))
    );
  }
  if (entry && shape.type !== 'object') return properties.get(key);

  const members = [...membersOf(properties, key, shape)].flatMap(([name, member]) => {
    const isRequiredGroup = member.type === 'object' && shape.required?.includes(name);
    const value = gather(properties, `${key}.${name}`, member) ?? (isRequiredGroup ? {} : undefined);
    return value === undefined ? [] : [[name, value] as const];
  });
  return members.length > 0 ? Object.fromEntries(members) : undefined;
}

/** The members that the schema names, then those that only the sources name. */
function membersOf(properties: Properties, key: string, shape: Shape): Map<string, Shape> {
  const members = new Map(Object.entries(shape.properties ?? {}));
  const recordOf = typeof shape.additionalProperties === 'object' ? shape.additionalProperties : undefined;
  const isRecord = recordOf && !shape.properties;
  const entries = properties.entriesBelow(key);
  const add = (rest: string, name: string): void => {
    const known = [...members.keys()].flatMap((member) => [canonicalName(member), member.toLowerCase()]);
    const isCovered = known.some((other) => rest === other || (!isRecord && rest.startsWith(`${other}_`)));
    if (!isCovered && canonicalName(name) !== '') members.set(name, recordOf ?? {});
  };

  for (const [, { path = [] }] of entries) {
    const step = path.find((_, at) => canonicalName(path.slice(0, at).join('.')) === canonicalName(key));
    if (step !== undefined) add(canonicalName(step), isRecord ? step : camelCase(step));
  }
  // The environment is full of names that merely share a prefix, so a described object takes none of them.
  if (shape.properties || (isRecord && recordOf.type === 'object')) return members;
  for (const [rest, { path }] of entries) if (!path) add(rest, isRecord ? rest : camelCase(rest));
  return members;
}

function camelCase(name: string): string {
  return name.replace(/(?<=.)[-_]([a-z\d])/g, (_, letter: string) => letter.toUpperCase());
}

/** Some libraries, and people's own messages, repeat the value that they refuse. */
function redact(message: string, input: unknown): string {
  const spellings = valuesIn(input)
    .flatMap((text) => [text, text.trim(), JSON.stringify(text).slice(1, -1)])
    .filter((text) => text !== '' && message.toLowerCase().includes(text.toLowerCase()))
    .sort((a, b) => b.length - a.length)
    .map((text) => `(?<![a-z\\d])${text.replace(/[^\w\s]/g, '\\$&')}(?![a-z\\d])`);
  return spellings.length > 0 ? message.replace(new RegExp(spellings.join('|'), 'gi'), '***') : message;
}

function valuesIn(value: unknown): string[] {
  return typeof value === 'object' && value !== null
    ? Object.values(value).flatMap(valuesIn)
    : [String(value)];
}
