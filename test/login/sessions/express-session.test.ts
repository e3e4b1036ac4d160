import express from 'express';
import { expect, test } from 'vitest';
import { serve } from '../../support/http.js';
import { PlainStore, sessions, startSite } from '../../support/site.js';
import { securityWithUsers } from '../../support/users.js';
import { NOBODY, notes, site } from './support.js';

test('a session without a store, as cookie-session makes it, is refused with the fix', async () => {
  const ahead = [(req, _res, next) => void ((req.session = {}), next())];
  const { send, errors, handled } = await startSite(site(), { session: false, ahead });
  expect([(await send('/public/page')).status, handled]).toEqual([500, []]);
  expect(errors[0].message).toContain('needs express-session');
});

test.each([
  ['set', 503, NOBODY],
  ['destroy', 302, 'ada'],
])("ENOENT from the store's %s() makes a login a %i", async (method, status, name) => {
  const { visitor, store } = await startSite(site());
  const browser = visitor();
  await browser.token();
  store[method] = (id, ...rest) =>
    id.startsWith('pc-')
      ? PlainStore.prototype[method].call(store, id, ...rest)
      : rest.at(-1)(Object.assign(new Error('no such file'), { code: 'ENOENT' }));
  expect([(await browser.logIn()).status, await browser.name()]).toEqual([status, name]);
});

test("a stateless chain still saves the app's changes to a session that exists", async () => {
  const { visitor, store } = await startSite(site());
  const ada = visitor();
  await ada.token();
  const builder = securityWithUsers().httpBasic().sessionManagement({ policy: 'stateless' });
  const browser = (await startSite(builder, { store, routes: notes })).visitor(ada.cookies);
  await browser.send('/public/note?text=cart');
  expect((await browser.send('/public/note')).body).toBe('cart');
});

test.each([
  [true, false, 500],
  [false, true, 200],
])(
  "a secure cookie is judged by the chain's own session middleware: another has proxy %s, its own %s",
  async (other, own, status) => {
    const app = express().set('env', 'test');
    app.use('/other', sessions({ cookie: { secure: true }, proxy: other }));
    app.use(sessions({ cookie: { secure: true }, proxy: own }), site().build());
    const { send } = await serve(app);
    expect((await send('/login', { headers: { 'x-forwarded-proto': 'https' } })).status).toBe(status);
  },
);

test.each(['get', 'set', 'destroy'])('a session store without %s() is refused at start-up', (method) => {
  const store = { get() {}, set() {}, destroy() {}, [method]: undefined };
  expect(() => site({ store }).build()).toThrow('sessionManagement() store');
});
