import { authenticationOf, guard } from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { EXPRESS_VERSIONS } from '../support/http.js';
import { PAGE, startSite } from '../support/site.js';
import { basic, securityWithUsers, testUsers } from '../support/users.js';

describe.each(EXPRESS_VERSIONS)('publicFiles() on Express $version', ({ express }) => {
  async function start() {
    const users = testUsers();
    const builder = securityWithUsers(users)
      .formLogin()
      .httpBasic()
      .addFilterAfter((req, res, next) => (req.query.blocked ? res.sendStatus(418) : next()), 'headers')
      .authorizeHttpRequests((rules) => {
        rules.requestMatchers('/assets/private/**').hasRole('ADMIN');
        rules.requestMatchers('/assets/**', '/login').publicFiles();
      });
    function routes(router) {
      router.use((req, _res, next) => {
        if (req.path === '/assets/moved') req.url = '/admin/report';
        next();
      });
      router.get('/note', (req, res) => res.json((req.session.note ??= req.query.text)));
      router.get('/assets/peek', (req, res) =>
        res.json({ note: req.session.note, who: authenticationOf(req).name }),
      );
      router.get('/assets/guarded', guard('isAuthenticated()'), (_req, res) => res.end());
    }
    const site = await startSite(builder, { express, routes, session: { rolling: true, unset: 'destroy' } });
    const ada = site.visitor();
    await ada.logIn();
    return { ...site, users, ada };
  }

  test("a file costs only express-session's own read, and keeps headers and custom filters", async () => {
    const { ada, store, users, send } = await start();
    const calls = [];
    store.fail = (method, id) => void calls.push([method, id.startsWith('pc-')]);
    const load = vi.spyOn(users, 'loadUserByUsername');
    expect(await ada.send('/assets/app.js')).toMatchObject({
      status: 200,
      headers: { 'x-frame-options': 'DENY' },
    });
    expect((await send('/assets/app.js', basic('ada'))).body).toBe('anonymousUser');
    expect(calls).toEqual([['get', false]]);
    expect(load).not.toHaveBeenCalled();
    expect((await ada.send('/assets/app.js?blocked=1')).status).toBe(418);
  });

  test('the unchecked session is hidden from handlers, and stays as it was', async () => {
    const { ada } = await start();
    await ada.send('/note?text=secret');
    const response = await ada.send('/assets/peek');
    expect(response.body).toEqual({ who: 'anonymousUser' });
    expect(response.headers['set-cookie']).toBeUndefined();
    expect((await ada.send('/note')).body).toBe('secret');
  });

  test('nothing that a rule or guard protects is opened', async () => {
    const { ada, send, handled } = await start();
    const paths = ['/assets/private/a.js', '/assets/PRIVATE/a.js', '/assets/moved', '/assets/guarded'];
    for (const path of paths) expect((await send(path)).status).toBe(401);
    for (const path of ['/assets/../admin', '/assets/%2e%2e/admin', '/assets//private/a.js'])
      expect((await send(path)).status).toBe(400);
    expect((await ada.send('/assets/app.js', { method: 'POST' })).status).toBe(403);
    expect(handled).toEqual([]);
    expect((await ada.send('/assets/private/a.js')).body).toBe('ada');
  });

  test("the chain's own endpoints are still served", async () => {
    const { send } = await start();
    expect((await send('/login', { headers: PAGE })).text).toContain('<form');
  });
});
