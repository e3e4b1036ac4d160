import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { rows } from './rows.js';

/** How many requirements each section of a chapter has in ASVS 5.0.0. */
const ASVS = { 6: [3, 12, 8, 6, 8, 4, 2, 4], 7: [3, 4, 2, 5, 3, 2], 9: [3, 4], 10: [2, 3, 5, 16, 5, 2, 3] };

const numbered = (parent, count) => Array.from({ length: count }, (_, index) => `${parent}.${index + 1}`);

test('each row has a status, with a test where it is met and a reason where it is not', () => {
  const STATUS = /^(Met(: .+)?|(Partly|Not met|The app's job|Not applicable): .+)$/;
  expect(rows.filter(({ status }) => !STATUS.test(status))).toEqual([]);
  expect(rows.filter(({ status, citations }) => /^(Met|Partly)/.test(status) && !citations.length)).toEqual(
    [],
  );
});

// As each of these files runs, support/setup.ts checks that it has the cited tests.
test('each cited file is a test file', () => {
  const files = rows.flatMap(({ citations }) => citations.map(({ file }) => file));
  expect(files.filter((file) => !file.endsWith('.test.ts') || !existsSync(file))).toEqual([]);
});

test('each requirement of RFC 8725 and of the ASVS chapters has a row', () => {
  const idsFrom = (name) =>
    rows
      .flatMap(({ source }) => source.split('; '))
      .filter((part) => part.startsWith(name))
      .flatMap((part) => part.slice(name.length + 1).split(', '));
  expect(new Set(idsFrom('RFC 8725'))).toEqual(new Set(numbered(3, 12)));

  const listed = idsFrom('ASVS');
  const missing = Object.entries(ASVS)
    .flatMap(([chapter, counts]) => counts.map((count, index) => [`${chapter}.${index + 1}`, count]))
    .flatMap(([section, count]) => (listed.includes(section) ? [] : numbered(section, count)))
    .filter((id) => !listed.includes(id));
  expect(missing).toEqual([]);
});
