import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DelegatingPasswordEncoder, httpSecurity } from 'portcullis-security';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { createProject } from './project.js';

const IMPORTS = `import express from 'express'; import { guard, httpSecurity } from 'portcullis-security';`;
const REQUIRES = `const express = require('express'); const { guard, httpSecurity } = require('portcullis-security');`;

function appSource({ rule = "hasRole('ADMIN')", own = '#id == principal.id', more = '' } = {}) {
  return `
    const ok = (req, res) => res.end();
    const app = express()
      .use(httpSecurity().authorizeHttpRequests((auth) => auth
        .requestMatchers('/admin/**').access("${rule}").anyRequest().authenticated()).build())
      .get('/admin/café', ok)
      .get('/users/:id', guard("${own}"), ok)${more};`;
}

let project;
const run = (line, input?) => project.run(line.split(' ').filter(Boolean), input);
const writeApp = (file, options?, ending = 'export default app;') =>
  project.write(file, IMPORTS + appSource(options) + ending);

beforeAll(async () => {
  project = await createProject();
  writeApp('app.js');
});
afterAll(() => project?.remove());

describe('usage', () => {
  test('--help and --version', async () => {
    expect(await run('--help')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/audit.*explain.*secret.*hash-password/s),
    });
    expect(await run('audit --help')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('--check <snapshot>'),
    });
    expect((await run('--version')).stdout.trim()).toBe(
      JSON.parse(readFileSync('package.json', 'utf8')).version,
    );
  });

  test.each([
    ['', 'Name a command'],
    ['audti app.js', "Did you mean 'audit'?"],
    ['audit', 'An argument is missing'],
    ['audit app.js --jsno', "Did you mean '--json'?"],
    ['audit app.js --check', 'argument missing'],
    ['audit app.js --json --html', 'only one of'],
    ['audit none.js', 'There is no file none.js'],
    ['audit app.js --out none/a.txt', 'cannot be written'],
    ['explain app.js /users GET', 'such as GET'],
    ['explain app.js GET / --principal 7', 'JSON object'],
    ['explain app.js GET / --header x', 'X-Tenant: acme'],
    ['secret --bytes 16', 'from 32 to 1024'],
    ['hash-password --cost x', 'whole number'],
  ])("'%s' exits with 2", async (line, message) => {
    expect(await run(line)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe('loading an app', () => {
  test.each([
    ['exports', "import http from 'node:http'; export const server = http.createServer(app);"],
    [
      'starts',
      "import http from 'node:http'; const server = http.createServer((...args) => app(...args)).listen(0, '127.0.0.1');",
    ],
  ])('finds the WebSockets of a server that the module %s', async (name, start) => {
    const file = writeApp(`${name}.js`, {}, `${start} server.on('upgrade', () => {}); export default app;`);
    expect((await run(`audit ${file}`)).stdout).toContain('Outside the chain  UPGRADE /**');
  });

  test('--passive names middleware that protects nothing', async () => {
    const source = `export default express().use(function requestId(req, res, next) { next(); }).get('/a', (req, res) => res.end());`;
    const file = project.write('passive.js', IMPORTS + source);
    const cell = async (flags) =>
      JSON.parse((await run(`audit ${file} --json ${flags}`)).stdout).routes[0].access.anonymous;
    expect(await Promise.all([cell(''), cell('--passive requestId')])).toEqual(['unknown', 'allowed']);
  });

  async function expectAudit(file) {
    const { code, stdout, stderr } = await run(`audit ${file} --json`);
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout).routes[0].access).toEqual({
      anonymous: 'denied',
      authenticated: 'denied',
      ADMIN: 'allowed',
    });
    return stderr;
  }

  test('from an async function, and from CommonJS', async () => {
    await expectAudit(writeApp('factory.mjs', {}, 'export default async () => app;'));
    await expectAudit(project.write('app.cjs', `${REQUIRES}${appSource()} module.exports = app;`));
    await expectAudit(
      project.write('compiled.cjs', `${REQUIRES}${appSource()} exports.default = () => app;`),
    );
  });

  test.each(['module', 'commonjs'])('from TypeScript in a %s project that has tsx', async (type) => {
    project.write(`${type}/package.json`, JSON.stringify({ type }));
    project.install('tsx', type);
    await expectAudit(writeApp(`${type}/app.ts`, {}, 'enum Mode { On } export default app;'));
  });

  test('from TypeScript without tsx, it says what to do', async () => {
    const file = writeApp('app.ts', {}, 'enum Mode { On } export default app;');
    expect(await run(`audit ${file}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--save-dev tsx'),
    });
  });

  test('that prints, holds handles open and wants a port that is taken', async () => {
    const { port } = new URL((await serve(() => {})).url);
    const ending = `
      import { writeSync } from 'node:fs';
      console.log('by console'); writeSync(1, 'by descriptor'); process.send?.('ready');
      setInterval(() => {}, 1000); process.on('SIGTERM', () => {});
      (await import('node:http')).createServer(app).listen(${port}, '127.0.0.1');
      await new Promise((resolve) => process.once('uncaughtExceptionMonitor', resolve));
      export default app;`;
    expect(await expectAudit(writeApp('noisy.js', {}, ending))).toMatch(/by console.*by descriptor/s);
  });

  test.each([
    ['export const app = 1;', 'must be an Express app'],
    ['export default () => ({});', 'must be an Express app'],
    ['throw new Error("no database");', 'no database'],
    ['process.exit(0);', 'ended the process (code 0)'],
    ['export default () => new Promise(() => {});', 'before it gave an app'],
  ])('fails for %s', async (source, message) => {
    const result = await run(`audit ${project.write('broken.js', source)}`);
    expect(result).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe('audit', () => {
  let snapshot;
  beforeAll(async () => {
    await run('audit app.js --json --out access.json');
    snapshot = readFileSync(join(project.root, 'access.json'), 'utf8');
  });
  const check = (options) => run(`audit ${writeApp('changed.js', options)} --check access.json`);

  test('prints a table, a page, or the same JSON on every run', async () => {
    expect((await run('audit app.js --roles AUDITOR')).stdout).toMatch(
      /ADMIN {2}AUDITOR.*GET \/admin\/café +· +· +✓ +·/s,
    );
    expect((await run('audit app.js --html')).stdout).toMatch(/^<!doctype html>/);
    expect((await run('audit app.js --json')).stdout).toBe(snapshot);
    expect(snapshot).toMatch(/^\{\n {2}"version": 1,[\n -~]*$/);
  });

  test('--check shows who gained and lost access, and new routes', async () => {
    const { code, stdout } = await check({ rule: "hasRole('USER')", more: ".post('/reset', ok)" });
    expect(code).toBe(1);
    expect(stdout).toMatchInlineSnapshot(`
      "Access differs from access.json: 2 changes.

      ~ GET /admin/café
          USER   denied → allowed  (wider)
          ADMIN  allowed → denied
          - /admin/** hasRole('ADMIN')
          + /admin/** hasRole('USER')

      + POST /reset  new
          allowed: authenticated, USER
          denied: anonymous
          + /** isAuthenticated()

      If this is meant, run: portcullis audit changed.js --json --out access.json
      "
    `);
  });

  test('--check notices another condition behind the same cells, a removed route and new middleware', async () => {
    expect(await check({ own: '#id != principal.id' })).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('+ guard() #id != principal.id'),
    });
    expect((await check({ more: '.use(function proxy(req, res, next) {})' })).stdout).toContain(
      '+ Not seen  the middleware proxy',
    );
    project.write(
      'more.json',
      (await run(`audit ${writeApp('more.js', { more: ".get('/x', ok)" })} --json`)).stdout,
    );
    expect(await run('audit app.js --check more.json')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('- GET /x  removed'),
    });
  });

  test.each([
    [
      'a rule that moves to another part of a route',
      (moved) => `app.use(httpSecurity().authorizeHttpRequests((auth) => auth
        .requestMatchers('/files/${moved ? 'b' : 'a'}').hasRole('ADMIN').anyRequest().permitAll()).build())
        .get('/files/:name', ok);`,
      "- /files/a hasRole('ADMIN')",
    ],
    [
      'a guard that now runs after its method',
      (moved) => `import { PostAuthorize, PreAuthorize } from 'portcullis-security';
        import { controllerRouter, GetMapping, RestController } from 'portcullis-security/controllers';
        class Jobs { run() {} }
        const run = Object.getOwnPropertyDescriptor(Jobs.prototype, 'run');
        for (const decorate of [${moved ? 'Post' : 'Pre'}Authorize('principal.id == 7'), GetMapping('/run')])
          Object.defineProperty(Jobs.prototype, 'run', decorate(Jobs.prototype, 'run', run) ?? run);
        RestController('/jobs')(Jobs);
        app.use(controllerRouter([new Jobs()]));`,
      '+ @PostAuthorize principal.id == 7',
    ],
    [
      'a guard that another spelling now gets past',
      (moved) => `const checks = express.Router({ caseSensitive: ${moved} });
        app.use(checks.use('/jobs', guard('principal.id == 7'))).get('/jobs', ok);`,
      '+ Guard can be missed  GET /jobs',
    ],
  ])('--check notices %s, behind the same cells', async (_name, source, change) => {
    const write = (moved) => writeApp('moved.js', {}, `${source(moved)} export default app;`);
    expect(await run(`audit ${write(false)} --json --out moved.json`)).toMatchObject({ code: 0 });
    const { code, stdout } = await run(`audit ${write(true)} --check moved.json`);
    expect({ code, stdout }).toEqual({ code: 1, stdout: expect.stringContaining(change) });
    expect(stdout).not.toContain('→');
  });

  test.each([
    ['as it was written', (text) => text],
    ['with a mark and CRLF', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    [
      'with its routes in another order',
      (text) => JSON.stringify({ ...JSON.parse(text), routes: JSON.parse(text).routes.reverse() }),
    ],
  ])('--check accepts the snapshot %s', async (_name, save) => {
    project.write('saved.json', save(snapshot));
    expect(await run('audit app.js --check saved.json')).toMatchObject({
      code: 0,
      stdout: 'Access matches saved.json: 2 routes.\n',
    });
  });

  test.each([
    ['is not JSON', (text) => `> npm run audit\n${text}`],
    ['has the format version 2', (text) => text.replace('"version": 1', '"version": 2')],
    ['is not an audit snapshot', (text) => text.replace('"denied"', '"no"')],
    ['is not an audit snapshot', () => 'null'],
  ])('--check refuses a file that %s', async (message, save) => {
    project.write('saved.json', save(snapshot));
    expect(await run('audit app.js --check saved.json')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });

  test('--check says how to write a missing snapshot', async () => {
    expect(await run('audit app.js --check none.json')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--json --out none.json'),
    });
  });
});

test('explain answers for the caller that its options describe', async () => {
  expect(await run('explain app.js GET /admin/users --roles USER')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /^Denied with 403.*"user" at \/admin\/\*\* \(chain \/\*\*\)\n {2}hasRole\('ADMIN'\) → false/s,
    ),
  });
  expect((await run('explain app.js GET /users/7')).stdout).toMatch(/^Denied with 401/);
  const { stdout } = await run('explain app.js get /users/7 --user ada --principal {"id":7} --json');
  expect(JSON.parse(stdout)).toMatchObject({ access: 'allowed', route: 'GET /users/:id' });
});

test('secret prints a new one each time, long enough for every algorithm', async () => {
  const [one, other] = [(await run('secret')).stdout.trim(), (await run('secret')).stdout.trim()];
  expect(one).not.toBe(other);
  expect(Buffer.from(one, 'base64url')).toHaveLength(64);
  expect(() =>
    httpSecurity().jwt({ secret: one, algorithm: 'HS512', trustClaims: true }).build(),
  ).not.toThrow();
});

describe('hash-password', () => {
  const PASSWORD = ' pässword one ';
  const matches = (output) =>
    new DelegatingPasswordEncoder().matches(PASSWORD, /\$2b\$\S+/.exec(output)?.[0]);

  test.each([PASSWORD, `${PASSWORD}\n`, `\uFEFF${PASSWORD}\r\n`])('reads %j from stdin', async (input) => {
    const { stdout } = await run('hash-password', input);
    expect(stdout).toMatch(/^\$2b\$10\$\S{53}\n$/);
    expect(await matches(stdout)).toBe(true);
  });

  test.each([
    ['', '', 'non-empty'],
    ['', 'hunter2\nhunter3', 'several lines'],
    ['', 'hunter2'.repeat(11), '72 bytes'],
    ['', 'hunter2'.repeat(1000), 'too long'],
    ['hunter2', '', 'too many arguments'],
  ])('refuses bad input %#, and does not repeat it', async (args, input, message) => {
    const { code, stderr } = await run(`hash-password ${args}`, input);
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(message) });
    expect(stderr).not.toContain('hunter');
  });

  describe.skipIf(spawnSync('script', ['--version']).status !== 0)('on a terminal', () => {
    /** Types each answer once its prompt shows, and gives all that the terminal showed. */
    async function type(...answers) {
      const command = `'${process.execPath}' '${project.bin}' hash-password --cost 4`;
      const terminal = spawn('script', ['-qec', command, '/dev/null'], { timeout: 50_000 });
      let screen = '';
      terminal.stdout.setEncoding('utf8').on('data', (text) => {
        screen += text;
        if (/(Password|Again): $/.test(screen)) terminal.stdin.write(answers.shift());
      });
      const [code] = await once(terminal, 'close');
      return { code, screen };
    }

    test('asks twice, shows nothing, and takes corrections', async () => {
      const { code, screen } = await type(`${PASSWORD}x\x7f\r`, `${PASSWORD}\r`);
      expect(code).toBe(0);
      expect(screen).toMatch(/^Password: \r\nAgain: \r\n\$2b\$04\$\S+\r\n$/);
      expect(await matches(screen)).toBe(true);
    });

    test('stops where the two differ, and at Ctrl+C', async () => {
      expect(await type('one\r', 'two\r')).toEqual({ code: 2, screen: expect.stringContaining('differ') });
      expect(await type('one\x03')).toEqual({ code: 130, screen: 'Password: \r\n' });
    });
  });
});
