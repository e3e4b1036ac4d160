import express from 'express';
import { authenticationOf } from 'portcullis-security';
import { expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { encoder, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

const hash = await encoder.encode(PASSWORD);
const row = () => ({ id: 1, username: 'ada', password: hash, authorities: ['ROLE_ADMIN'], enabled: true });

// A token reuses its identity while the user's data stays the same. No change may hide from that comparison.
async function start(read) {
  const security = securityWithUsers({ loadUserByUsername: async () => read() })
    .strict()
    .jwt({ secret: SECRET })
    .tokenEndpoints()
    .build();
  const { send } = await serve(express().use(security, (req, res) => res.json(authenticationOf(req))));
  const { body } = await send('/api/auth/login', { json: { username: 'ada', password: PASSWORD } });
  const me = () => send('/', { token: body.accessToken });
  expect([(await me()).status, (await me()).status]).toEqual([200, 200]);
  return me;
}

test.each([
  ['a flag', (user) => ({ ...user, enabled: false })],
  ['a new flag', (user) => ({ ...user, accountLocked: true })],
  ['a flag in place of another', ({ enabled, ...user }) => ({ ...user, disabled: enabled })],
  ['a hidden flag', (user) => Object.defineProperty(user, 'disabled', { value: true })],
  ['an inherited flag', (user) => Object.setPrototypeOf(user, { disabled: true })],
  ['a flag of a proxy', (user) => new Proxy(user, { get: (own, name) => name === 'disabled' || own[name] })],
  ['the id', (user) => ({ ...user, id: 2 })],
  ['the password', (user) => ({ ...user, password: `${hash}x` })],
])('%s ends the login at the next request', async (_name, change) => {
  let read = row;
  const me = await start(() => read());
  read = () => change(row());
  expect((await me()).status).toBe(401);
});

test('a method is asked again', async () => {
  let isOn = true;
  const isEnabled = () => isOn;
  const me = await start(() => ({ ...row(), isEnabled }));
  isOn = false;
  expect((await me()).status).toBe(401);
});

test.each([{}, { team: { name: 'red' } }])('changes inside the same object count, with %j', async (more) => {
  const user = { ...row(), ...more };
  const me = await start(() => user);
  if (user.team) user.team.name = 'blue';
  else user.authorities[0] = 'ROLE_USER';
  expect((await me()).body).toMatchObject({ authorities: user.authorities, principal: more });
});
