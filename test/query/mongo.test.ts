// No MongoDB server runs here. Mongoose builds each query as usual, and mingo answers in place of the driver.
import fc from 'fast-check';
import { Query } from 'mingo';
import { Mongoose, Schema, Types } from 'mongoose';
import { queryRule } from 'portcullis-security/query';
import { describe, expect, test } from 'vitest';
import { assertProperty } from '../support/property.js';
import { cases, FIELDS, ROWS } from './generate.js';
import { expectNoExtraRows, expectSameRows, filterOf, idsKept, idsOf } from './support.js';

const { ObjectId } = Types;
const objectId = (hex) => new ObjectId(hex);
const [MINE, OTHER] = ['a'.repeat(24), 'b'.repeat(24)];
const matching = (documents, filter) => new Query(filter).find(documents).all();

/** A model whose collection is a list. `find` returns the ids of what the driver would be asked for. */
function collection(paths, documents, settings = {}) {
  const mongoose = new Mongoose({ autoCreate: false, autoIndex: false, bufferCommands: false, ...settings });
  const model = mongoose.model('Doc', new Schema(paths));
  model.collection.find = (filter) => ({ toArray: async () => matching(documents, filter) });
  return { model, find: async (filter) => idsOf(await model.find(filter).lean()) };
}

const withIds = (...values) => values.map((x, id) => ({ id, x }));

describe('generated rules', () => {
  // mingo does not compare a number with a bigint, as MongoDB does.
  const names = Object.keys(FIELDS).filter((name) => name !== 'id' && name !== 'size');
  const usable = cases.filter(({ source }) => !source.includes('filterObject.size'));
  const fields = {
    id: FIELDS.id,
    ...Object.fromEntries(names.map((name) => [name, { ...FIELDS[name], optional: true }])),
  };
  const rows = ROWS.map((row) => ({
    ...row,
    ref: row.ref && objectId(row.ref),
    [names[row.id % names.length]]: undefined,
  }));
  const documents = rows.map(({ ownerId, ...row }) =>
    Object.fromEntries(
      Object.entries({ ...row, owner_id: ownerId }).filter(([, value]) => value !== undefined),
    ),
  );
  const paths = {
    ...{ id: Number, owner_id: Number, score: Number, title: String, tag: String },
    ...{ shared: Boolean, due: Date, key: String, ref: Schema.Types.ObjectId },
  };
  const plain = collection(paths, documents, { strictQuery: true });
  const sanitized = collection(paths, documents, { sanitizeFilter: true });

  test.each([
    ['the driver', (filter) => idsOf(matching(documents, filter.toMongo({ objectId })))],
    ['Mongoose', (filter) => plain.find(filter.toMongo({ objectId }))],
    ['Mongoose with sanitizeFilter', (filter) => sanitized.find(filter.toMongo({ model: sanitized.model }))],
  ])('%s finds the documents that @PostFilter keeps, though some lack a field', async (_, find) => {
    let selective = 0;
    const property = fc.asyncProperty(usable, async ({ source, call }) => {
      const filter = await filterOf(queryRule(source, { fields }), call);
      fc.pre(!hasBigint(filter.condition));
      const kept = await idsKept(source, rows, call);
      expect(await find(filter)).toEqual(kept);
      if (kept.length > 0 && kept.length < rows.length) selective++;
    });
    await assertProperty(property, 200);
    expect(selective).toBeGreaterThan(70);
  });

  function hasBigint({ conditions = [], values = [], value }) {
    return conditions.some(hasBigint) || [value, ...values].some((one) => typeof one === 'bigint');
  }
});

describe('a path that is not in the schema', () => {
  const documents = [
    { id: 1, shared: true },
    { id: 2, shared: false },
  ];
  const { model, find } = collection({ shared: Boolean }, documents, { strictQuery: true });
  const filter = (source) => filterOf(queryRule(source, { fields: { id: 'integer', shared: 'boolean' } }));

  test.each([
    ['filterObject.id == 9', []],
    ['filterObject.id != 1 and filterObject.id != 2', []],
    ['filterObject.id == 9 and filterObject.shared', []],
    ['filterObject.shared or filterObject.id == 9', [1]],
  ])('matches nothing under strictQuery: %s', async (source, ids) => {
    expect(await find((await filter(source)).toMongo())).toEqual(ids);
  });

  test('is an error when the model is given', async () => {
    const all = await filter('permitAll');
    expect(() => all.toMongo({ model })).toThrow("Set { column: '_id' }");
  });
});

describe('setters', () => {
  test.each([{ lowercase: true }, { uppercase: true }, { trim: true }, { set: (text) => text?.slice(0, 1) }])(
    '%o adds no document',
    async (setter) => {
      const rows = withIds('ada', 'ADA', ' ada', 'a', null);
      const { find } = collection({ x: { type: String, ...setter } }, rows);
      const column = { type: 'string', values: ['ada', 'ADA', ' ada', 'A'], rows };
      await expectNoExtraRows(column, (filter) => find(filter.toMongo()));
    },
  );

  test('lowercase is exact on documents that were saved through it', async () => {
    const rows = withIds('ada', 'bob');
    const { find } = collection({ x: { type: String, lowercase: true, trim: true } }, rows);
    await expectSameRows({ type: 'string', values: ['ada', 'ADA', 'ada '], rows }, (filter) =>
      find(filter.toMongo()),
    );
  });

  test('those of numbers and dates change nothing', async () => {
    for (const [type, path, values] of [
      ['number', { type: Number, set: Math.round }, [7, 7.4, 7.6]],
      ['date', { type: Date, set: () => new Date(0) }, [new Date(0), new Date(5)]],
    ]) {
      const rows = withIds(...values);
      const { find } = collection({ x: path }, rows);
      await expectSameRows({ type, values, rows }, (filter) => find(filter.toMongo()));
    }
  });
});

test('a long list of numbers is safe from a setter that the model shows', async () => {
  const rows = withIds(7, 7.5, 8);
  const { model, find } = collection({ x: { type: Number, set: Math.round } }, rows);
  const values = [Array.from({ length: 30 }, (_, index) => index + 0.5)];
  const sources = ['#v.contains(filterObject.x)', 'not #v.contains(filterObject.x)'];
  await expectSameRows({ type: 'number', values, rows, sources }, (filter) =>
    find(filter.toMongo({ model })),
  );
});

describe('a value that is stored as another type', () => {
  const rows = withIds(MINE, objectId(MINE), OTHER, objectId(OTHER), null);
  const column = { type: 'objectId', values: [MINE, objectId(MINE)], rows };
  const throughDriver = (documents) => (filter) => idsOf(matching(documents, filter.toMongo({ objectId })));

  test('an ObjectId equals its hex', () => expectSameRows(column, throughDriver(rows)));

  test.each([Schema.Types.ObjectId, String])(
    'Mongoose casts one away, and adds no document (%#)',
    async (x) => {
      const { find } = collection({ x }, rows);
      await expectNoExtraRows(column, (filter) => find(filter.toMongo({ objectId })));
    },
  );

  test.each([
    ['integer', [7], [7, 8, '7', [7, 8], [null]]],
    ['string', ['7', null], ['7', '8', 7, ['7'], [null]]],
  ])('a field declared as %s adds no document', (type, values, stored) => {
    const documents = withIds(...stored);
    return expectNoExtraRows({ type, values, rows: documents }, throughDriver(documents));
  });

  test('an id that is declared as a string still works on an ObjectId path', async () => {
    const stored = withIds(objectId(MINE), objectId(OTHER));
    const { find } = collection({ x: Schema.Types.ObjectId }, stored);
    const sources = ['filterObject.x == #v', 'filterObject.x != #v'];
    await expectSameRows({ type: 'string', values: [MINE], rows: stored, sources }, (filter) =>
      find(filter.toMongo()),
    );
  });

  test.each([
    ['x', [String], 'it is Array'],
    ['x.name', [{ name: String }], 'it is Array'],
    ['x', Number, 'it is Number'],
  ])('the model shows it: %s', async (name, x, message) => {
    const filter = await filterOf(queryRule('permitAll', { fields: { [name]: 'string' } }));
    expect(() => filter.toMongo({ model: collection({ x }, []).model })).toThrow(message);
    expect(() => filter.toMongo({ model: {} })).toThrow('needs a Mongoose model');
  });
});

test('10,000 texts are split into patterns that MongoDB accepts', async () => {
  const v = Array.from({ length: 10_000 }, (_, index) => `title ${index}`);
  const rows = withIds('title 0', 'title 9999', 'title');
  const sources = ['#v.contains(filterObject.x)', 'not #v.contains(filterObject.x)'];
  await expectSameRows({ type: 'string', values: [v], rows, sources }, (filter) => {
    const text = JSON.stringify(filter.toMongo(), (_, value) =>
      value instanceof RegExp ? `<${value.source}>` : value,
    );
    expect(Math.max(...text.match(/<.*?>/g).map((pattern) => pattern.length))).toBeLessThan(5000);
    return idsOf(matching(rows, filter.toMongo()));
  });
});
