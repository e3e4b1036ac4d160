import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import session from 'express-session';
import fileStore from 'session-file-store';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { PlainStore, sessions, startSite } from '../../support/site.js';
import { securityWithUsers } from '../../support/users.js';

test('session-file-store never waits to retry one of our records', async () => {
  const path = mkdtempSync(join(tmpdir(), 'portcullis-sessions-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  const logFn = vi.fn();
  const store = new (fileStore(session))({ path, logFn, reapInterval: -1 });
  const builder = securityWithUsers().formLogin().sessionManagement({ store, maximumSessions: 2 });
  const site = await startSite(builder, { store });
  const ada = site.visitor();

  await ada.logIn();
  expect(await ada.name()).toBe('ada');
  expect((await site.security.health()).status).toBe('UP');
  await site.security.revokeUser('ada');
  expect(await ada.name()).toBe('anonymousUser');
  expect(logFn).not.toHaveBeenCalled();
  expect(store.options.retries).toBe(5);
});

describe.each(EXPRESS_VERSIONS)('session middleware inside the chain, on Express $version', ({ express }) => {
  async function start() {
    const store = new PlainStore();
    const builder = securityWithUsers()
      .formLogin()
      .addFilterBefore(sessions({ store }), 'context')
      .addFilterAfter((req, _res, next) => next(req.query.fail && new Error('mine')), 'context');
    const routes = (router) => router.get('/note', (req, res) => res.json((req.session.note = 'new')));
    const site = await startSite(builder, { express, store, session: false, routes });
    site.security.events.logFailures = false;
    const ada = site.visitor();
    await ada.logIn();
    return { ...site, ada };
  }

  test('a failed look-up is a 503 and an event', async () => {
    const { ada, store, outages, errors } = await start();
    store.fail = () => true;
    const response = await ada.send('/orders');
    expect(response).toMatchObject({ status: 503, headers: { 'retry-after': '5' } });
    expect(response.text).not.toContain('store secret');
    expect(outages.map(({ cause }) => cause.message)).toEqual(['store secret']);
    expect(errors).toEqual([]);
    store.fail = () => false;
    expect(await ada.name()).toBe('ada');
  });

  test('a save that fails after the answer is an event', async () => {
    const { ada, store, outages } = await start();
    store.fail = (method) => method === 'set';
    await ada.send('/note');
    await expect.poll(() => outages).toHaveLength(1);
  });

  test("another filter's error is left alone", async () => {
    const { ada, outages, errors } = await start();
    expect((await ada.send('/orders?fail=1')).status).toBe(500);
    expect([outages, errors]).toMatchObject([[], [{ message: 'mine' }]]);
  });
});

test('a record that session-file-store cannot read is an outage, and not a missing revocation', async () => {
  const path = mkdtempSync(join(tmpdir(), 'portcullis-sessions-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  const store = new (fileStore(session))({ path, logFn() {}, reapInterval: -1, retries: 1, minTimeout: 1 });
  const { visitor, security } = await startSite(securityWithUsers().formLogin(), { store });
  security.events.logFailures = false;
  const ada = visitor();
  await ada.logIn();
  for (const name of readdirSync(path).filter((name) => name.startsWith('pc-'))) {
    rmSync(join(path, name));
    mkdirSync(join(path, name));
  }
  expect((await ada.send('/orders')).status).toBe(503);
});
