import { AuthenticationError } from 'portcullis-security';
import { InMemoryFactorStore } from 'portcullis-security/mfa';
import { describe, expect, test } from 'vitest';
import { recordEvents } from '../support/site.js';
import { basic } from '../support/users.js';
import { extension, named, startApp, step, withCarriers } from './support.js';

describe('a user who adds a second factor', () => {
  async function start() {
    let since;
    const pin = extension((chain) => {
      chain.addFactor({
        name: 'pin',
        store: new InMemoryFactorStore(),
        form: { label: 'PIN' },
        enrolledAt: () => since,
        verify: (_account, { code }) => code === 'right',
      });
      chain.addEndpoint({
        method: 'GET',
        path: '/sensitive',
        needsLogin: true,
        handle: async (req, res) => res.json(await chain.requireRecentFactor(req, 60_000)),
      });
    });
    const app = await startApp(withCarriers().httpBasic().with(pin));
    const earlier = await app.tokensOf('ada');
    since = 1;
    return { ...app, earlier };
  }

  test('is asked for it, with a challenge only where the login can be kept', async () => {
    const { send, tokensOf, statusOf } = await start();
    const { code, challenge } = await tokensOf('ada');
    expect(code).toBe('ERR_FACTOR_REQUIRED');
    const { body } = await send('/me', basic('ada'));
    expect([body.code, body.challenge]).toEqual(['ERR_FACTOR_REQUIRED', undefined]);
    const finished = await send('/api/auth/login/pin', { json: { challenge, code: 'right' } });
    expect(await statusOf(finished.body, '/sensitive')).toBe(200);
  });

  test('keeps an earlier token, which is not enough for requireRecentFactor()', async () => {
    const { earlier, statusOf } = await start();
    expect([await statusOf(earlier), await statusOf(earlier, '/sensitive')]).toEqual([200, 401]);
  });
});

test("a step's complete() does not see the use of a token, but can refuse to trade it for new ones", async () => {
  let isClosed = false;
  function complete() {
    if (isClosed) throw new AuthenticationError('No new logins.');
  }
  const { security, tokensOf, statusOf } = await startApp(withCarriers().with(step({ complete })));
  const tokens = await tokensOf('ada');
  isClosed = true;
  expect(await statusOf(tokens)).toBe(200);
  const holder = await security.tokens.authenticate({ bearerToken: tokens.accessToken });
  await expect(security.tokens.issue(holder)).rejects.toThrow('No new logins.');
});

test('a password login is published under that name, and issue() publishes none', async () => {
  const { security, tokensOf } = await startApp(withCarriers());
  const events = recordEvents(security, 'authenticationSuccess');
  await security.tokens.issue(named('bob'));
  await tokensOf('ada');
  expect(events).toMatchObject([{ mechanism: 'password', authentication: { name: 'ada' } }]);
});
