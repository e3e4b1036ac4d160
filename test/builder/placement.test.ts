import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import cors from 'cors';
import { bindSecurityContext, currentAuthentication, PreAuthorize, runAs } from 'portcullis-security';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { EXPRESS_VERSIONS, send, serve } from '../support/http.js';
import { as, securityWithNamedCallers } from '../support/users.js';
import { recordWarnings } from '../support/warnings.js';

const ok = (_req, res) => res.end();
const ADA = as('ada', 'ROLE_ADMIN');
const strict = (options) => securityWithNamedCallers().strict(options).build();

class Vault {
  @PreAuthorize("hasRole('ADMIN')")
  open() {
    return 'opened';
  }
}

function tryVault() {
  try {
    return new Vault().open();
  } catch {
    return 'denied';
  }
}

/** Like a pool, the route keeps a callback that runs in its own context long after its response. */
async function afterResponse(app, wrap = (work) => work, work = tryVault) {
  let open;
  const gate = new Promise((resolve) => (open = resolve));
  let result;
  const { send } = await serve(
    app.use((_req, res) => {
      result = gate.then(wrap(work));
      res.send(tryVault());
    }),
  );
  expect((await send('/', ADA)).text).toBe('opened');
  open();
  return result;
}

test('without strict(), each situation causes one warning and the app works as before', async () => {
  const { express } = EXPRESS_VERSIONS[1];
  const warnings = recordWarnings();
  const chain = () => securityWithNamedCallers().build();
  express().get('/early', ok).use(chain());
  express().use('/api', chain());
  expect(await afterResponse(express().use(chain()))).toBe('opened');
  const server = express().use(chain(), ok).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  new WebSocketServer({ server });
  await vi.waitFor(() => expect(warnings).toHaveLength(4));
  const headers = { ...ADA.headers, 'x-forwarded-for': '203.0.113.9' };
  expect((await send(server.address().port, '/', { headers })).status).toBe(200);
  expect(warnings).toEqual([
    'PORTCULLIS_ROUTE_AHEAD',
    'PORTCULLIS_MOUNTED_UNDER_PREFIX',
    'PORTCULLIS_CONTEXT_AFTER_RESPONSE',
    'PORTCULLIS_UNPROTECTED_UPGRADE',
    'PORTCULLIS_TRUST_PROXY',
  ]);
});

describe.each(EXPRESS_VERSIONS)('strict() on Express $version', ({ express }) => {
  test.each([
    ["The route '/early'", () => express().get('/early', ok)],
    ["The route '/inner'", () => express().use('/a', express.Router().get('/inner', ok))],
    ['A static folder', () => express().use(express.static('docs'))],
    ['A sub-app', () => express().use('/a', express())],
  ])('%s ahead of the chain stops the start', (what, app) => {
    expect(() => app().use(strict())).toThrow(`${what} is registered ahead`);
    app().use(strict({ requireChainFirst: false }));
  });

  test('parsers and CORS may stand ahead of the chain', async () => {
    const app = express().use(express.json()).options('/x', cors()).post('/x', express.raw());
    const { send } = await serve(app.use(strict(), ok));
    expect([(await send('/x')).status, (await send('/x', ADA)).status]).toEqual([401, 200]);
  });

  test.each([
    ['directly', (chain) => express().use('/api', chain)],
    ['in a sub-app', (chain) => express().use('/api', express().use(chain))],
    [
      'in a sub-app that was mounted first',
      (chain, sub = express()) => express().use('/api', sub) && sub.use(chain),
    ],
    ['two apps deep', (chain) => express().use('/api', express().use(express().use(chain)))],
  ])('a chain mounted under a prefix %s stops the start', (_name, mount) => {
    expect(() => mount(strict())).toThrow('under a path prefix');
    mount(strict({ requireRootMount: false }));
  });

  test('a misplaced chain in a router fails each request', async () => {
    const app = express().set('env', 'test').use('/api', express.Router().use(strict(), ok));
    const { send } = await serve(app);
    expect((await send('/api', ADA)).text).toContain('under a path prefix');
    expect((await send('/api', ADA)).status).toBe(500);
  });

  test('a context ends with its response, unless the app keeps it', async () => {
    const app = (options) => express().use(strict(options));
    const asCaller = (work) => runAs.bind(null, currentAuthentication(), work, undefined);
    expect(await afterResponse(app())).toBe('denied');
    expect(await afterResponse(app(), undefined, currentAuthentication)).toBeUndefined();
    expect(await afterResponse(app(), undefined, () => bindSecurityContext(tryVault)())).toBe('denied');
    expect(await afterResponse(app(), bindSecurityContext)).toBe('opened');
    expect(await afterResponse(app(), asCaller)).toBe('opened');
    expect(await afterResponse(app({ endContextWithResponse: false }))).toBe('opened');
  });

  test.each([
    [{}, false, {}, 200],
    [{ 'x-forwarded-for': '203.0.113.9' }, false, {}, 403],
    [{ 'x-forwarded-for': '203.0.113.9' }, false, { requireTrustProxy: false }, 200],
    [{ 'x-forwarded-for': '203.0.113.9' }, 1, {}, 403],
    [{ 'x-forwarded-for': '127.0.0.1' }, 1, {}, 200],
    [{ forwarded: 'for=203.0.113.9' }, 1, {}, 403],
    [{ 'x-real-ip': '203.0.113.9' }, false, {}, 403],
  ])('hasIpAddress with %j, trust proxy %s and %j answers %i', async (headers, trust, options, status) => {
    const chain = securityWithNamedCallers()
      .strict(options)
      .authorizeHttpRequests((rules) => rules.anyRequest().access("hasIpAddress('127.0.0.1')"))
      .build();
    const { send } = await serve(express().set('trust proxy', trust).use(chain, ok));
    expect((await send('/', { headers: { ...ADA.headers, ...headers } })).status).toBe(status);
  });

  test.each([
    [{}, 500, 'error'],
    [{ requireSecuredUpgrades: false }, 200, 'open'],
  ])('with %j, an upgrade listener that comes late gives %i and %s', async (options, status, event) => {
    const server = express().set('env', 'test').use(strict(options), ok).listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    const { port } = server.address();
    expect((await send(port, '/', ADA)).status).toBe(200);
    new WebSocketServer({ server });
    expect((await send(port, '/', ADA)).status).toBe(status);
    const client = new WebSocket(`ws://127.0.0.1:${port}`);
    expect(
      await once(client, 'open').then(
        () => 'open',
        () => 'error',
      ),
    ).toBe(event);
    client.terminate();
  });

  test.each([true, false])('shareObjectShapes(%s) decides whether req.res is added anew', async (isOn) => {
    const app = express().use((req, _res, next) => next(void (req.marker = true)));
    app.use(securityWithNamedCallers().shareObjectShapes(isOn).build(), (req, res) =>
      res.json(Object.keys(req).indexOf('res') > Object.keys(req).indexOf('marker')),
    );
    expect((await (await serve(app)).send('/', ADA)).body).toBe(isOn);
  });
});

test('under strict(), an unprotected upgrade listener stops the start', () => {
  const program = `
    import express from 'express';
    import { httpSecurity } from './src/builder/http-security.ts';
    const server = express().use(httpSecurity().strict().build()).listen(0, '127.0.0.1');
    server.on('upgrade', () => {});
    setTimeout(() => server.close(), 500);`;
  const { status, stderr } = spawnSync(process.execPath, [
    '--import=tsx',
    '--input-type=module',
    '-e',
    program,
  ]);
  expect([status, String(stderr)]).toEqual([1, expect.stringContaining('secureWebSockets(server, app)')]);
}, 30_000);
