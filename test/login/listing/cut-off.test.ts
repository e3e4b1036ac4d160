import { InMemoryRefreshTokenStore } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { securityWithUsers } from '../../support/users.js';
import { startListing } from './support.js';

/** `remember` logs in, and returns how to get the status of a request with only the remember-me cookie. */
async function start(store, realm) {
  const { logins, browserOf } = await startListing(
    securityWithUsers().formLogin().sessionManagement({ realm }).rememberMe({ store }),
  );
  async function remember() {
    const browser = await browserOf('ada', { 'remember-me': 'on' });
    browser.cookies.delete('connect.sid');
    return async () => (await browser.send('/me')).status;
  }
  return { logins, remember };
}

test('each endAll() ends the remember-me cookies up to then', async () => {
  const wait = stopClock();
  const { logins, remember } = await start(new InMemoryRefreshTokenStore());
  const cookies = [];
  for (let round = 0; round < 3; round++) {
    cookies.push(await remember());
    await logins.endAll();
    wait(1);
  }
  cookies.push(await remember());
  expect(await Promise.all(cookies.map((status) => status()))).toEqual([401, 401, 401, 200]);
});

test('endAll() leaves the cookies of another realm in the same store', async () => {
  const store = new InMemoryRefreshTokenStore();
  const [staff, shop] = [await start(store, 'staff'), await start(store, 'shop')];
  const [employee, customer] = [await staff.remember(), await shop.remember()];
  await staff.logins.endAll();
  expect([await employee(), await customer()]).toEqual([401, 200]);
});

test('endAll() fails if the store cannot note it', async () => {
  const store = new InMemoryRefreshTokenStore();
  const { logins, remember } = await start(store);
  await remember();
  vi.spyOn(store, 'create').mockRejectedValue(new Error('down'));
  await expect(logins.endAll()).rejects.toMatchObject({ status: 503 });
});

test('endAll() succeeds if another instance has just noted the same', async () => {
  const store = new InMemoryRefreshTokenStore();
  const { logins, remember } = await start(store);
  const status = await remember();
  const create = store.create.bind(store);
  vi.spyOn(store, 'create').mockImplementationOnce(async (...args) => {
    await create(...args);
    throw new Error('duplicate key');
  });
  await logins.endAll();
  expect(await status()).toBe(401);
});

test('a second endAll() that fails does not undo the first', async () => {
  const store = new InMemoryRefreshTokenStore();
  const { logins, remember } = await start(store);
  const status = await remember();
  await logins.endAll();
  const writes = ['create', 'replace'].map((name) =>
    vi.spyOn(store, name).mockRejectedValue(new Error('down')),
  );
  await expect(logins.endAll()).rejects.toMatchObject({ status: 503 });
  for (const write of writes) write.mockRestore();
  expect(await status()).toBe(401);
});
