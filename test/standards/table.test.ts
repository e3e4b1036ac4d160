import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

const rows = readFileSync('docs/evidence/standards.md', 'utf8')
  .split('\n')
  .filter((line) => line.startsWith('|'))
  .slice(2)
  .map((line) => {
    const [, source, , status, tests] = line.split('|').map((cell) => cell.trim());
    const citations = (tests ? tests.split('<br>') : []).map((link) => {
      const [, title, path] = /^\[(.+)\]\((.+)\)$/.exec(link);
      return { title, file: resolve('docs/evidence', path) };
    });
    return { source, status, citations };
  });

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

test('each cited test exists', async () => {
  const cited = rows.flatMap(({ citations }) => citations);
  // Vitest fills in the titles of `test.each`, and leaves skipped tests out.
  const files = new Set(cited.map(({ file }) => file));
  const args = [
    'node_modules/vitest/vitest.mjs',
    'list',
    ...files,
    '--maxWorkers=1',
    '--no-isolate',
    '--json',
  ];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 110_000 });
  const real = JSON.parse(stdout);
  const exists = ({ title, file }) =>
    real.some((one) => resolve(one.file) === file && ` > ${one.name}`.endsWith(` > ${title}`));
  expect(cited.filter((citation) => !exists(citation))).toEqual([]);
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
