import express from 'express';
import { httpSecurity, UsernamePasswordProvider } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { serve } from '../support/http.js';
import { basic, encoder, PASSWORD } from '../support/users.js';

const bcrypt = await encoder.encode(PASSWORD);
const HASHES = {
  plain: `{noop}${PASSWORD}`,
  padded: bcrypt.padEnd(80),
  cut: bcrypt.slice(0, 50),
  binary: Buffer.from(bcrypt.padEnd(80, '\0')),
  django: `!${'a'.repeat(40)}`,
  sso: null,
};
const users = {
  loadUserByUsername: (username) =>
    username in HASHES ? { username, password: HASHES[username], authorities: [] } : null,
};

async function start(http = httpSecurity().userDetailsService(users)) {
  const security = http.httpBasic().build();
  const events = [];
  security.events.on('unreadableHash', (event) => events.push(event));
  const { send } = await serve(express().use(security, (_req, res) => res.end()));
  return { security, events, logIn: (name) => send('/', basic(name)) };
}

test.each([
  ['plain', "alsoRead: ['plain-text']"],
  ['padded', 'white space'],
  ['cut', 'cut short'],
])(
  'the hash of %s raises an event and one warning, and the caller learns nothing',
  async (username, advice) => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { events, logIn } = await start();
    const { code, message } = (await logIn('nobody')).body;
    for (let attempt = 0; attempt < 2; attempt++)
      expect((await logIn(username)).body).toMatchObject({ status: 401, code, message });

    const event = { type: 'unreadableHash', username, advice: expect.stringContaining(advice) };
    expect(events).toEqual([event, event]);
    expect(
      warn.mock.calls.filter(([, options]) => options?.code === 'PORTCULLIS_UNREADABLE_HASH'),
    ).toHaveLength(1);
    expect(JSON.stringify([events, warn.mock.calls])).not.toMatch(/passphrase|\$2b\$/);
    warn.mockRestore();
  },
);

test('a readable hash, or a user without a password, raises none', async () => {
  const { events, logIn } = await start();
  const statuses = [];
  for (const name of ['binary', 'django', 'sso']) statuses.push((await logIn(name)).status);
  expect([statuses, events]).toEqual([[200, 401, 401], []]);
});

test("the event comes outside a request, and from a provider of the app's", async () => {
  const { security, events } = await start();
  const attempt = security.authenticationManager.authenticate({ username: 'cut', password: PASSWORD });
  await expect(attempt).rejects.toMatchObject({ status: 401 });

  const own = await start(httpSecurity().authenticationProvider(new UsernamePasswordProvider(users)));
  await own.logIn('cut');
  expect([events.length, own.events.length]).toEqual([1, 1]);
});
