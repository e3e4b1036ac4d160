// A filter may go straight to the driver, or through Mongoose, which casts it first. It must be safe in both cases.
import { ConfigurationError } from '../core/errors.js';
import type { Condition, FieldTest, Value } from './condition.js';
import type { Field } from './fields.js';
import { mongooseSupport, type MongooseModel, type MongooseSupport } from './mongoose-model.js';

export interface MongoOptions {
  /** The Mongoose model that you query. Each field is checked against its schema, and `sanitizeFilter` works. */
  model?: MongooseModel;
  /** For fields of the type `objectId`, if there is no `model`: `(hex) => new ObjectId(hex)`. */
  objectId?: (hex: string) => unknown;
}

type Filter = Record<string, unknown>;
type ToObjectId = MongoOptions['objectId'];
type Support = Partial<Pick<MongooseSupport, 'hasSetter'>> & { objectId: ToObjectId };

const ORDERINGS = { '<': '$lt', '<=': '$lte', '>': '$gt', '>=': '$gte' } as const;
// `$` would also match before a final line break.
const END = '(?![\\s\\S])';
const ANCHORS = { startsWith: ['^', ''], endsWith: ['', END], contains: ['', ''] } as const;
// MongoDB rejects a pattern of about 32,000 bytes.
const PATTERN_LENGTH = 4000;
const SHORT_LIST = 20;
const LEAST = { objectId: '0'.repeat(24), uuid: '00000000-0000-0000-0000-000000000000' };
/** Text that Mongoose may cast to an ObjectId or a UUID. Such paths reject a pattern. */
const ID = /^(?:[\da-f]{24}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/;

// `$ne: null` would go through a setter, which may turn null into a value.
const hasValue = (): Filter => ({ $exists: true, $not: { $type: 'null' } });
const isNotText = (): Filter => ({ $not: { $type: 'string' } });

/** Everything stands under `$and`, so that a field spread beside it cannot replace a test. */
export function mongoFilter(condition: Condition, fields: readonly Field[], options: MongoOptions): Filter {
  const mongoose = options.model === undefined ? undefined : mongooseSupport(options.model, fields);
  const on = (path: string, operators: Filter): Filter => ({
    [path]: mongoose?.trusted(operators) ?? operators,
  });
  const support: Support = { ...mongoose, objectId: options.objectId ?? mongoose?.objectId };
  const nothing = (): Filter => on('_id', { $in: [] });

  const filterOf = (part: Condition): Filter => {
    if ('conditions' in part) return { [`$${part.type}`]: part.conditions.map(filterOf) };
    if (!('field' in part)) return nothing();
    const branches = alternativesOf(part, support).map((tests) => ({
      // MongoDB would test each element of an array.
      $and: [...tests, { $not: { $type: 'array' } }].map((operators) => on(part.field.column, operators)),
    }));
    // `strictQuery` removes the tests of a path that is not in the schema. Then only the last branch is left.
    return { $or: [...branches, nothing()] };
  };
  return condition.type === 'all' ? {} : { $and: [filterOf(condition)] };
}

/** A document matches if it passes every test of one alternative. */
function alternativesOf(test: FieldTest, { objectId, hasSetter }: Support): Filter[][] {
  // Mongoose runs the setters of numbers and dates on `$in` and `$nin`, but not on a range.
  const isOrdered = ['integer', 'number', 'date'].includes(test.field.type);
  if ('values' in test && isOrdered && (test.values.length <= SHORT_LIST || hasSetter?.(test.field))) {
    const ranges = test.values.map((value) => ({ $gte: value, $lte: value }));
    if (test.type === 'in') return ranges.map((range) => [range]);
    return [[hasValue(), isNotText(), ...ranges.map((range) => ({ $not: range }))]];
  }
  switch (test.type) {
    // `$eq: null` would also match a document that lacks the field.
    case 'null':
      return [[{ $type: 'null' }]];
    case 'notNull':
      return [[hasValue()]];
    case 'in':
      return among(test.field, test.values, objectId);
    case 'notIn':
      return notAmong(test.field, test.values, objectId);
    case 'startsWith':
    case 'endsWith':
    case 'contains': {
      const [before, after] = ANCHORS[test.type];
      const match = { $regex: new RegExp(before + escaped(test.value) + after) };
      return [[test.negated ? { $type: 'string', $not: match } : match]];
    }
    default:
      return [[{ [ORDERINGS[test.type]]: test.value }]];
  }
}

function among(field: Field, values: readonly Value[], objectId: ToObjectId): Filter[][] {
  if (field.type === 'objectId') return [[{ $in: [...objectIdsOf(field, values, objectId), ...values] }]];
  if (field.type !== 'string') return [[{ $in: values }]];
  // Setters such as `lowercase` change the values of `$in`, and a collation loosens it. Neither affects a pattern.
  const { ids, batches } = splitTexts(values);
  const alternatives = batches.map((texts): Filter[] => [{ $in: texts, $regex: anyOf(texts) }]);
  return ids.length > 0 ? [...alternatives, [{ $in: ids }]] : alternatives;
}

// `$nin` matches every value of another BSON type, although a rule finds an ObjectId equal to its hex, and 7 to '7'.
function notAmong(field: Field, values: readonly Value[], objectId: ToObjectId): Filter[][] {
  // `$gte` matches one BSON type only, and Mongoose casts it along with `$nin`. It would not cast `$type`.
  const ofOneType = ([least, ...others]: readonly unknown[]): Filter[] => [{ $gte: least, $nin: others }];
  switch (field.type) {
    case 'objectId': {
      const hexes = [LEAST.objectId, ...values];
      return [ofOneType(objectIdsOf(field, hexes, objectId)), ofOneType(hexes)];
    }
    case 'uuid':
      return [ofOneType([LEAST.uuid, ...values])];
    case 'string': {
      const { ids, batches } = splitTexts(values);
      const patterns = batches.map((texts) => ({ $type: 'string', $not: { $regex: anyOf(texts) } }));
      return [[ids.length > 0 ? { $nin: [...ids, null] } : hasValue(), ...patterns]];
    }
    default:
      return [[{ $nin: values }, hasValue(), isNotText()]];
  }
}

function objectIdsOf({ name }: Field, hexes: readonly Value[], objectId: ToObjectId): unknown[] {
  return hexes.map((hex) => {
    const id = objectId?.(hex as string);
    if (id != null) return id;
    throw new ConfigurationError(
      `toMongo() needs { objectId: (hex) => new ObjectId(hex) }, or a Mongoose { model }, for '${name}'.`,
    );
  });
}

/** Sets the ids apart, and puts the other texts in batches that fit in one pattern. */
function splitTexts(values: readonly Value[]): { ids: string[]; batches: string[][] } {
  const texts = values as readonly string[];
  const batches: string[][] = [];
  let length = Infinity;
  for (const text of texts.filter((one) => !ID.test(one))) {
    if (length + text.length > PATTERN_LENGTH) {
      batches.push([]);
      length = 0;
    }
    batches.at(-1)?.push(text);
    length += text.length + 1;
  }
  return { ids: texts.filter((text) => ID.test(text)), batches };
}

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
const anyOf = (texts: readonly string[]): RegExp => new RegExp(`^(?:${texts.map(escaped).join('|')})${END}`);
