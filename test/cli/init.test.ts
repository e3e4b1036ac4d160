import {
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { init } from '../../src/cli/init/init.js';

let root, log;
beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'portcullis-init-'));
  log = vi.spyOn(console, 'log').mockImplementation(() => {});
});
afterEach(() => (log.mockRestore(), rmSync(root, { recursive: true })));

const read = (...path) => readFileSync(join(root, ...path), 'utf8');
const printed = () => log.mock.calls.join('\n');

test('each app gets its own secret, which is private, ignored by git and never printed', () => {
  for (const name of ['one', 'two']) init.run([join(root, name)]);
  const [, secret] = /^JWT_SECRET=([\w-]{86})\n$/.exec(read('one', '.env'));
  expect(read('two', '.env') + printed()).not.toContain(secret);
  expect(statSync(join(root, 'one', '.env')).mode & 0o077).toBe(0);
  expect(read('one', '.gitignore').split('\n')).toContain('.env');
});

test('the app depends on the copy that wrote it', () => {
  init.run([root]);
  const source = JSON.parse(read('package.json')).dependencies['portcullis-security'];
  expect(resolve(root, source.replace(/^file:/, ''))).toBe(process.cwd());
});

test("a project's package.json and .gitignore stay, and the output says what to add", () => {
  for (const name of ['package.json', '.gitignore']) writeFileSync(join(root, name), 'mine');
  init.run([root]);
  expect([read('package.json'), read('.gitignore')]).toEqual(['mine', 'mine']);
  expect(printed()).toContain('Add .env and app.sqlite* to your .gitignore.');
  expect(printed()).toMatch(/npm install express "kysely@.*\n.*\n {2}node server.mjs/);
});

test.each(['app.mjs', 'server.mjs', 'app.test.mjs', '.env', 'app.sqlite'])(
  'beside %s it writes nothing',
  (name) => {
    writeFileSync(join(root, name), 'mine');
    expect(() => init.run([root])).toThrow(`already has ${name}.`);
    expect([readdirSync(root), read(name)]).toEqual([[name], 'mine']);
  },
);

test('it does not write through a dangling link', () => {
  symlinkSync(join(root, 'elsewhere'), join(root, '.env'));
  expect(() => init.run([root])).toThrow('already has .env');
  expect(readdirSync(root)).toEqual(['.env']);
});

test('wrong arguments name the fix', () => {
  writeFileSync(join(root, 'file'), '');
  expect(() => init.run([join(root, 'file')])).toThrow('Name a directory that you may write to');
  expect(() => init.run([root, root])).toThrow('too many arguments');
  expect(() => init.run(['--force'])).toThrow('There is no option --force');
});
