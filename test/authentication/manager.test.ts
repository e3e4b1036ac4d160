import {
  AuthenticationError,
  AuthenticationManager,
  BadCredentialsError,
  ConfigurationError,
  createAuthentication,
  SecurityEvents,
} from 'portcullis-security';
import { expect, onTestFinished, test, vi } from 'vitest';

const ada = createAuthentication({ name: 'ada', authorities: [] });
const admitted = { ...ada, source: 'provider' };
const giving = (answer) => ({ authenticate: vi.fn(() => answer) });
const throwing = (error) => ({ authenticate: () => Promise.reject(error) });

test('the first provider with an answer wins, and sync ones make no promise', () => {
  const last = giving(ada);
  expect({
    ...new AuthenticationManager([giving(null), giving(ada), last]).ask({ bearerToken: 't' }),
  }).toEqual(admitted);
  expect(last.authenticate).not.toHaveBeenCalled();
});

test('bad credentials let the next provider try, and stand if none accepts', async () => {
  const wrong = new BadCredentialsError();
  expect(await new AuthenticationManager([throwing(wrong), giving(ada)]).authenticate({})).toEqual(admitted);
  await expect(new AuthenticationManager([throwing(wrong), giving(null)]).authenticate({})).rejects.toBe(
    wrong,
  );
});

test.each([
  [new AuthenticationError('Locked.'), { status: 401, message: 'Locked.' }],
  [
    Object.assign(new Error('ldap://secret'), { status: 401 }),
    { status: 500, message: 'Authentication failed to run.' },
  ],
])('any other error ends the search: %s', async (error, expected) => {
  const next = giving(ada);
  await expect(new AuthenticationManager([throwing(error), next]).authenticate({})).rejects.toMatchObject(
    expected,
  );
  expect(next.authenticate).not.toHaveBeenCalled();
});

test.each([{ apiKey: 'k' }, undefined, null])('nobody takes %j, so it is a 401', async (credentials) => {
  await expect(new AuthenticationManager([giving(null)]).authenticate(credentials)).rejects.toMatchObject({
    status: 401,
  });
});

test.each([true, false, { ...ada }, createAuthentication({ name: 'x', authorities: [], anonymous: true })])(
  'refuses the answer %j',
  async (answer) => {
    await expect(new AuthenticationManager([giving(answer)]).authenticate({})).rejects.toThrow(
      ConfigurationError,
    );
  },
);

test('publishes each outcome once, without the secret, whatever listeners do', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const [events, heard] = [new SecurityEvents(), []];
  for (const type of ['authenticationSuccess', 'authenticationFailure']) {
    events.on(type, (event) => {
      heard.push(event);
      throw new Error('A faulty listener.');
    });
  }
  const provider = { authenticate: ({ password }) => (password === 'secret' ? ada : null) };
  const manager = new AuthenticationManager([provider], { events, throttle: { address: { limit: 1 } } });
  const address = '192.0.2.1';

  const authentication = await manager.authenticate({ username: 'ada', password: 'secret', address });
  expect(authentication).toEqual({ ...admitted, factors: { password: expect.any(Number) } });
  for (const credentials of [
    { username: 'x'.repeat(999), password: 'wrong', address },
    { username: 'bob', password: 'secret', address },
    { bearerToken: 'token' },
    { apiKey: 'key' },
  ]) {
    await expect(manager.authenticate(credentials)).rejects.toHaveProperty('status');
  }
  const failure = { type: 'authenticationFailure', code: 'ERR_BAD_CREDENTIALS' };
  expect(heard).toEqual([
    { type: 'authenticationSuccess', mechanism: 'password', address, authentication },
    { ...failure, mechanism: 'password', address, username: 'x'.repeat(320) },
    { ...failure, mechanism: 'password', address, username: 'bob', code: 'ERR_TOO_MANY_REQUESTS' },
    { ...failure, mechanism: 'bearer' },
    { ...failure, mechanism: 'custom' },
  ]);
});

test.each([
  [giving(ada), {}],
  [[{}], {}],
  [[], { throtle: false }],
  [[], { throttle: 'false' }],
  [[], { throttle: { limit: 5 } }],
  [[], { throttle: { account: 5 } }],
  [[], { throttle: { account: { limit: 0 } } }],
  [[], { throttle: { address: { window: 60 } } }],
  [[], { throttle: { store: {} } }],
])('refuses set-up %#', (providers, options) => {
  expect(() => new AuthenticationManager(providers, options)).toThrow(ConfigurationError);
});
