import { expect, test } from 'vitest';
import { parseDuration } from '../../src/core/duration.js';
import { booleanOption, checkMethods, checkOptions, countOption, suggest } from '../../src/core/options.js';

test.each([
  ['500ms', 500],
  ['1.5s', 1500],
  ['15m', 900_000],
  ['2 h', 7_200_000],
  ['7d', 604_800_000],
  ['PT15M', 900_000],
  ['pt0,5s', 500],
  ['P1DT2H3M4.5S', 93_784_500],
])('%s is %d ms', (text, milliseconds) => {
  expect(parseDuration('ttl', text)).toBe(milliseconds);
});

test.each([
  900,
  '900',
  '-1s',
  '1w',
  '',
  undefined,
  '0s',
  'PT0S',
  'P',
  'PT',
  'P1DT',
  'P1M',
  'P1Y',
  'PT-1S',
  'PT1.5H',
])('%j is no duration', (value) => {
  expect(() => parseDuration('ttl', value)).toThrow(/^ttl must be/);
});

test('a duration may be zero where that is allowed', () => {
  expect(parseDuration('grace', '0s', { allowZero: true })).toBe(0);
});

test('an unknown option is named with its place and the fix', () => {
  expect(() => checkOptions('jwt()', { secert: 1 }, ['secret'])).toThrow(
    "jwt() has no option 'secert'. Did you mean 'secret'?",
  );
  for (const options of [null, [], 'secret']) {
    expect(() => checkOptions('jwt()', options, ['secret'])).toThrow('takes an options object');
  }
});

test('suggests the nearest name, or else lists all', () => {
  expect(suggest('csrff', ['csrs', 'csrf'])).toBe("Did you mean 'csrf'?");
  expect(suggest('headers', ['cors', 'csrf'])).toBe('Known: cors, csrf.');
  expect(suggest('headers', [])).toBe('There are none.');
});

test('switches, counts and collaborators are not coerced', () => {
  expect([booleanOption('a', undefined, true), booleanOption('a', false, true)]).toEqual([true, false]);
  expect(() => booleanOption('a', 'false')).toThrow('true or false');
  expect(countOption('a', undefined, 3)).toBe(3);
  for (const count of [0, 1.5, '3', NaN, Infinity]) expect(() => countOption('a', count, 3)).toThrow('whole');
  expect(() => checkMethods('store', undefined, ['get'])).toThrow('get() method');
});
