import { readdirSync, readFileSync } from 'node:fs';
import { HttpError } from 'portcullis-security';
import { expect, test } from 'vitest';

const read = (file) => readFileSync(file, 'utf8');
const captured = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const QUOTED_CODE = /['"`]((?:ERR|PORTCULLIS)_[A-Z0-9_]+)['"`]/g;

const UNIONS = 'src/core/codes.ts';
const source = readdirSync('src', { recursive: true })
  .map((name) => `src/${name}`)
  .filter((file) => file.endsWith('.ts') && file !== UNIONS)
  .map((file) => read(file).replace(/^ *(\/\/|\/?\*).*$/gm, ''))
  .join('\n');

// An error without a code of its own is named after its status.
const statuses = captured(source, /(?:new (?:Http|Service)Error|super)\(\s*(\d{3}),/g)
  .map(Number)
  // AuthenticationError and AccessDeniedError always set one.
  .filter((status) => status !== 401 && status !== 403);
const used = new Set([
  ...captured(source, QUOTED_CODE),
  ...statuses.map((status) => new HttpError(status, '').code),
]);

const rows = captured(read('docs/reference/codes.md'), /^\|( `(?:ERR|PORTCULLIS)_.*)\|$/gm).map((row) =>
  row.split('|').map((cell) => cell.trim()),
);

test('the page lists exactly the codes that the source uses, each once', () => {
  expect(rows.map(([code]) => code.replaceAll('`', '')).sort()).toEqual([...used].sort());
});

test('each code has a cause and a fix', () => {
  expect(rows.filter((cells) => cells.length < 3 || cells.slice(-2).includes(''))).toEqual([]);
});

test('the exported unions have exactly those codes', () => {
  expect(captured(read(UNIONS), QUOTED_CODE).sort()).toEqual([...used].sort());
});
