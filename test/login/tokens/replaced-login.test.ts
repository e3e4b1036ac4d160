import { InMemoryRevocationStore } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { startSite } from '../../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';

async function start(options, jwt) {
  const { send } = await startSite(
    securityWithUsers()
      .formLogin()
      .jwt({ secret: SECRET, ...jwt })
      .tokenEndpoints(options),
  );
  const logIn = async (username, token, password = PASSWORD) =>
    (await send('/api/auth/login', { json: { username, password }, token })).body.accessToken;
  return { logIn, statusOf: async (token) => (await send('/me', { token })).status };
}

test('with replaceLogin, a login ends the tokens of the same user that it is sent with', async () => {
  const { logIn, statusOf } = await start({ replaceLogin: true });
  const old = await logIn('ada', 'junk');
  await logIn('bob', old);
  await logIn('ada', old, 'a wrong guess');
  expect(await statusOf(old)).toBe(200);
  const token = await logIn('ada', old);
  expect([await statusOf(old), await statusOf(token), await statusOf(await logIn('ada', old))]).toEqual([
    401, 200, 200,
  ]);
});

test('by default, they stay valid', async () => {
  const { logIn, statusOf } = await start();
  const old = await logIn('ada');
  await logIn('ada', old);
  expect(await statusOf(old)).toBe(200);
});

test('a login fails if the store cannot tell which login it replaces', async () => {
  const revocationStore = new InMemoryRevocationStore();
  const { logIn } = await start({ replaceLogin: true }, { revocationStore });
  const old = await logIn('ada');
  vi.spyOn(revocationStore, 'find').mockRejectedValueOnce(new Error('down'));
  expect([await logIn('ada', old), await logIn('ada', old)]).toEqual([undefined, expect.any(String)]);
});
