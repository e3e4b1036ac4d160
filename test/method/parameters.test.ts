import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import {
  AccessDeniedError,
  createAuthentication,
  PreAuthorize,
  runAs,
  withGuards,
} from 'portcullis-security';
import { asAda } from './callers.js';

/** What `#name` is in a call of the function, compiled from text so that no transformer touches it. */
function valueOf(source, name, args, options = {}) {
  let seen;
  const functions = { see: (_, value) => ((seen = value), true) };
  const guarded = withGuards(
    runInNewContext(`(${source})`),
    PreAuthorize(`see(#${name})`, { functions, ...options }),
  );
  // A generator's guards run when it is first read.
  asAda(() => guarded(...args))?.next?.();
  return seen;
}

test.each([
  'function (a, id) {}',
  'async function* named(a, id,) {}',
  '(a, id) => {}',
  'async (a, id) => {}',
  '{ async(a, id) {} }.async',
  '{ "a(b"(a, id) {} }["a(b"]',
  '{ [String("key")](a, id) {} }.key',
  'function /* (id) */ (/* id, */ a, // id, x)\n id) {}',
  'function (a = ",id)", id) {}',
  "function (a = 'it\\'s, id', id) {}",
  'function (a = `,${`)${{ id: "}" }.id}`},`, id) {}',
  'function (a = /[/,)]\\/,/g, id = 1 / 2, b = 3 / 4) {}',
  'function (a = (id, b) => { return /,id/; }, id) {}',
  'function (a = 1 < 2, id, b = 2 > 1) {}',
  'function ({ id: other, length }, id) {}',
])('finds the second parameter of %s', (source) => {
  expect(valueOf(source, 'id', ['first', 'second'])).toBe('second');
});

test.each([
  ['id => {}', 'id', [1], 1],
  ['async id => {}', 'id', [1], 1],
  ['(gr\\u00f6\\u00dfe) => {}', 'größe', [1], 1],
  ['(a, ...ids) => {}', 'ids', [1, 2, 3], [2, 3]],
  ['({ id }) => {}', 'id', [{ id: 1 }], 1],
  ['({ id: renamed }) => {}', 'renamed', [{ id: 1 }], 1],
  ['({ id: e }) => {}', 'id', [{ id: 1 }], 1],
  ['({ "x-id": id }) => {}', 'id', [{ 'x-id': 1 }], 1],
  ['({ doc: { owner: { id } } }) => {}', 'id', [{ doc: { owner: { id: 1 } } }], 1],
  ['([, [id]]) => {}', 'id', [[0, [1]]], 1],
  ['([, ...ids]) => {}', 'ids', [[0, 1, 2]], [1, 2]],
  ['({ a, ...rest }) => {}', 'rest', [{ a: 1, b: 2 }], { b: 2 }],
  ['({ id = 5 } = {}) => {}', 'id', [], 5],
  ["(scope = 'all of it') => {}", 'scope', [], 'all of it'],
  ['(force = !0) => {}', 'force', [], true],
  ['(limit = -1_000) => {}', 'p0', [], -1000],
  ['(id = 5) => {}', 'id', [null], null],
  ['(id) => {}', 'id', [], null],
  ['(a, b) => {}', 'a1', [1, 2], 2],
  ['(...all) => {}', 'p10', [...'abcdefghijk'], 'k'],
  ['({ area1 }) => {}', 'area1', [{ area1: 1 }], 1],
  ['({ p2p }) => {}', 'p2p', [{ p2p: 1 }], 1],
  ['({ id: docId, owner: id }) => {}', 'id', [{ id: 1, owner: 2 }], 2],
  ['(force = true) => {}', 'force', [], true],
  ['(dryRun = !1) => {}', 'dryRun', [], false],
  ['(owner = null) => {}', 'owner', [], null],
  ['(owner = undefined) => {}', 'owner', [], null],
  ['(owner = void 0) => {}', 'owner', [], null],
  ['(ids = []) => {}', 'ids', [], []],
])('in %s, #%s is what the body sees', (source, name, args, expected) => {
  expect(valueOf(source, name, args)).toEqual(expected);
});

test('params take the place of the names in the source', () => {
  expect(valueOf('(a, b) => {}', 'a', [1, 2], { params: ['b', 'a'] })).toBe(2);
  expect(() => valueOf('(a, b) => {}', 'b', [1, 2], { params: ['id'] })).toThrow('no parameter #b');
});

test('a parameter named like another position is refused', () => {
  expect(() => valueOf('(p1, p2) => {}', 'p1', [1, 2])).toThrow('Rename the parameter');
  expect(() => valueOf('(e, t) => {}', 'a1', [1, 2], { params: ['a1', 'a2'] })).toThrow('Rename');
  expect(valueOf('(p0, p1) => {}', 'p1', [1, 2])).toBe(2);
});

test("a parameter named oauth2 is not mistaken for the caller's token", () => {
  const reader = createAuthentication({ name: 'ada', authorities: ['SCOPE_read'] });
  const read = withGuards((oauth2) => oauth2, PreAuthorize("#oauth2.hasScope('read')"));
  expect(() => runAs(reader, () => read({ hasScope: () => false }))).toThrow(AccessDeniedError);
});

test('a computed default denies when the argument is left out', () => {
  expect(() => valueOf('(id = Math.random()) => {}', 'id', [])).toThrow(AccessDeniedError);
  expect(() => valueOf("(id = 'a' + 'b') => {}", 'id', [])).toThrow(AccessDeniedError);
});

test('a default that is a variable is not read as a number', () => {
  expect(() => valueOf('(id = _1) => {}', 'id', [])).toThrow(AccessDeniedError);
});

test.each([null, undefined])('a destructured argument that is %s denies', (missing) => {
  expect(() => valueOf('({ id }) => {}', 'id', [missing])).toThrow(AccessDeniedError);
});

test('a destructured iterator is not used up by the rule', () => {
  const ids = [1].values();
  expect(() => valueOf('([id]) => {}', 'id', [ids])).toThrow(AccessDeniedError);
  expect([...ids]).toEqual([1]);
});

test.each([
  '({ a: { id: x }, b: { id: y } }) => {}',
  '({ [String()]: id }) => {}',
  '(function (id) {}).bind()',
  // What a minifier makes of `({ id: docId }, id)`.
  '({ id: e }, t) => {}',
])('#id is refused at declaration in %s', (source) =>
  expect(() => valueOf(source, 'id', [])).toThrow('no parameter #id'),
);
