import { decodeJwt } from 'jose';
import { httpSecurity, InMemoryUserDetailsManager } from 'portcullis-security';
import { expect, test } from 'vitest';
import { encoder, SECRET } from '../support/users.js';
import { ADA, OTHER_HASH, serviceOf, startApp, withCarriers } from './support.js';

/** Each password login upgrades the hash, once `upgrades.isOn`. */
async function start() {
  const [users, upgrades] = [new InMemoryUserDetailsManager([ADA]), { isOn: false }];
  const app = await startApp(
    httpSecurity()
      .strict()
      .userDetailsService(users)
      .jwt({ secret: SECRET })
      .tokenEndpoints()
      .passwordEncoder({
        encode: (raw) => encoder.encode(raw),
        matches: (raw, hash) => encoder.matches(raw, hash),
        needsUpgrade: () => upgrades.isOn,
      }),
  );
  const first = await app.tokensOf('ada');
  upgrades.isOn = true;
  return { ...app, users, first };
}

test('a login outlasts four upgrades of its hash, and not a fifth', async () => {
  const { first, tokensOf, statusOf } = await start();
  const statuses = [];
  for (let count = 0; count < 5; count++) {
    await tokensOf('ada');
    statuses.push(await statusOf(first));
  }
  expect(statuses).toEqual([200, 200, 200, 200, 401]);
});

test("an upgrade of the new password's hash does not bring back a login of the old password", async () => {
  const { first, users, tokensOf, statusOf } = await start();
  users.updateUser({ ...ADA, password: OTHER_HASH });
  const second = await tokensOf('ada', { password: 'another long passphrase' });
  expect(users.loadUserByUsername('ada').password).not.toBe(OTHER_HASH);
  expect([await statusOf(first), await statusOf(second)]).toEqual([401, 200]);
});

test('a token has a stamp of 16 characters under strict(), and none without', async () => {
  const stampIn = ({ accessToken }) => decodeJwt(accessToken).pc_login.account.stamp;
  expect(stampIn((await start()).first)).toHaveLength(16);
  expect(stampIn(await (await startApp(withCarriers())).tokensOf('ada'))).toBeUndefined();
});

test('a session from before strict() goes on, and ends with a later change where the check is on', async () => {
  const rows = [ADA];
  const before = await startApp(withCarriers(serviceOf(rows)));
  const { cookies } = await before.browserOf('ada');
  async function statusUnder(checks) {
    const app = await startApp(withCarriers(serviceOf(rows)).strict(checks), { store: before.store });
    return (await app.visitor(cookies).send('/me')).status;
  }
  expect(await statusUnder({})).toBe(200);
  rows[0] = { ...ADA, password: OTHER_HASH };
  expect([await statusUnder({ endLoginsOnPasswordChange: false }), await statusUnder({})]).toEqual([
    200, 401,
  ]);
});
