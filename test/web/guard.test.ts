import { once } from 'node:events';
import http from 'node:http';
import { createAuthentication, currentAuthentication, guard, runAs } from 'portcullis-security';
import { secureEventStream } from 'portcullis-security/websocket';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { EXPRESS_VERSIONS, serve } from '../support/http.js';
import { as, securityWithNamedCallers } from '../support/users.js';

describe.each(EXPRESS_VERSIONS)('guard() on Express $version', ({ express, version }) => {
  function openApp(builder = securityWithNamedCallers()) {
    const security = builder.authorizeHttpRequests((auth) => auth.anyRequest().permitAll()).build();
    return express().set('env', 'test').use(security);
  }
  const whoAmI = () => vi.fn((_req, res) => res.json(currentAuthentication().name));

  test('guards a route by its parameters', async () => {
    const handler = whoAmI();
    const rule = guard("hasRole('ADMIN') or #name == authentication.name");
    const { send } = await serve(openApp().get('/users/:name', rule, handler));
    expect((await send('/users/bob')).body).toMatchObject({ status: 401, code: 'ERR_UNAUTHENTICATED' });
    expect((await send('/users/ada', as('bob'))).body).toMatchObject({
      status: 403,
      code: 'ERR_ACCESS_DENIED',
    });
    expect(handler).not.toHaveBeenCalled();
    expect((await send('/users/bob', as('bob'))).body).toBe('bob');
    expect((await send('/users/bob', as('ada', 'ROLE_ADMIN'))).body).toBe('ada');
  });

  test('guards a router with an async bean', async () => {
    const tenants = { admits: async (tenant, name) => tenant === `${name}-inc` };
    const router = express.Router({ mergeParams: true });
    router.use(guard('@tenants.admits(#tenant, authentication.name)')).get('/reports', whoAmI());
    const { send } = await serve(
      openApp(securityWithNamedCallers().beans({ tenants })).use('/t/:tenant', router),
    );
    expect((await send('/t/bob-inc/reports', as('bob'))).body).toBe('bob');
    expect((await send('/t/ada-inc/reports', as('bob'))).status).toBe(403);
  });

  test('a variable that the route lacks is an error, and an optional one is null', async () => {
    const app = openApp().get('/typo/:name', guard("#nmae != 'root'"), whoAmI());
    app.get(version === 4 ? '/list/:page?' : '/list{/:page}', guard('#page == null'), whoAmI());
    const { send } = await serve(app);
    expect(await send('/typo/root')).toMatchObject({ status: 500, text: expect.stringContaining('#nmae') });
    expect([(await send('/list')).status, (await send('/list/2')).status]).toEqual([200, 401]);
  });

  test("an earlier route's parameter does not excuse a router that lacks mergeParams", async () => {
    const handler = whoAmI();
    const router = express.Router().use(guard("#tenant != 'root'")).get('/reports', handler);
    const app = openApp().all(
      version === 4 ? '/t/:tenant?/reports' : '/t{/:tenant}/reports',
      (_req, _res, next) => next(),
    );
    const { send } = await serve(app.use('/t/:tenant', router));
    expect(await send('/t/root/reports')).toMatchObject({
      status: 500,
      text: expect.stringContaining('mergeParams'),
    });
    expect(handler).not.toHaveBeenCalled();
  });

  test('a guard that a route and a mount share does not read a required parameter as null', async () => {
    const [handler, rule, app] = [whoAmI(), guard("#name != 'root'"), openApp()];
    app
      .route('/w/:name')
      .all((_req, _res, next) => next())
      .get(rule, handler);
    const { send } = await serve(app.use('/w', rule, handler));
    expect((await send('/w/root', { method: 'POST' })).status).toBe(500);
    expect(handler).not.toHaveBeenCalled();
  });

  test('a guard outside any route names the variable that it lacks', async () => {
    const { send } = await serve(openApp().use(guard("#tenant != 'root'"), whoAmI()));
    expect(await send('/')).toMatchObject({ status: 500, text: expect.stringContaining('reads #tenant') });
  });

  test('an open stream is judged again with the request as the guard first saw it', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    const [seen, lockedRooms] = [[], new Set()];
    const isUnlocked = ({ request: { baseUrl, url, params } }) => {
      seen.push([baseUrl, url, params.room]);
      return !lockedRooms.has(params.room);
    };
    const app = openApp().use('/rooms/:room', guard(isUnlocked));
    app.get('/rooms/a/:feed', secureEventStream({ closeWithin: '30s' }), (_req, res) => res.flushHeaders());
    const { url } = await serve(app);
    const [stream] = await once(http.get(`${url}/rooms/a/news`, as('bob')), 'response');
    const closed = once(stream.resume(), 'error');

    lockedRooms.add('a');
    await vi.advanceTimersByTimeAsync(20_000);
    expect(seen).toEqual(Array(2).fill(['/rooms/a', '/news', 'a']));
    await closed;
  });

  test('denies where no chain ran', async () => {
    const handler = whoAmI();
    const { send } = await serve(express().set('env', 'test').get('/', guard('permitAll'), handler));
    expect((await send('/')).status).toBe(401);
    expect(handler).not.toHaveBeenCalled();
  });

  test("takes the caller from the request when middleware resumed in someone else's context", async () => {
    const admin = createAuthentication({ name: 'ada', authorities: ['ROLE_ADMIN'] });
    const app = openApp().use((_req, _res, next) => runAs(admin, next));
    app.get('/admin', guard("hasRole('ADMIN')"), whoAmI()).get(
      '/me',
      guard(async () => true),
      whoAmI(),
    );
    const { send } = await serve(app);
    expect((await send('/admin', as('bob'))).status).toBe(403);
    expect((await send('/me', as('bob'))).body).toBe('bob');
  });
});

test('a faulty expression is refused when the guard is made', () => {
  expect(() => guard("hasRole('ADMIN'")).toThrow('^');
  expect(() => guard('returnObject == null')).toThrow('returnObject');
  expect(() => guard('permitAll', { function: {} })).toThrow("Did you mean 'functions'");
});
