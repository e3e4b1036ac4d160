import {
  BCryptPasswordEncoder,
  DelegatingPasswordEncoder,
  InMemoryUserDetailsManager,
  ServiceError,
  UsernamePasswordProvider,
} from 'portcullis-security';
import { hashSync as argon2 } from '@node-rs/argon2';
import bcryptjs from 'bcryptjs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { readHash } from '../../src/passwords/read-hash.js';
import { recordWarnings } from '../support/warnings.js';
import { cheapEncoder, serviceOf } from './support.js';

afterEach(() => vi.restoreAllMocks());

const user = (username, password, fields?) => ({ username, password, authorities: [], ...fields });
const bcrypt = (cost) => bcryptjs.hashSync('secret', cost);
const WRONG = { status: 401, code: 'ERR_BAD_CREDENTIALS', message: 'The username or password is wrong.' };

test('logs in under the stored name, and passes on other credentials', async () => {
  const users = new InMemoryUserDetailsManager([user('ada', bcrypt(4), { id: 7 })]);
  const provider = new UsernamePasswordProvider(users, new BCryptPasswordEncoder(4));
  const { principal } = await provider.authenticate({ username: 'ADA', password: 'secret' });
  expect(principal).toEqual({ username: 'ada', authorities: [], id: 7 });
  expect(provider.authenticate({ bearerToken: 'token' })).toBeNull();
});

test('tells the status only after the right password', async () => {
  const users = serviceOf(user('ada', 'cheap:secret', { enabled: 0 }));
  const logIn = (password) =>
    new UsernamePasswordProvider(users, cheapEncoder()).authenticate({ username: 'ada', password });
  await expect(logIn('wrong')).rejects.toMatchObject(WRONG);
  await expect(logIn('secret')).rejects.toMatchObject({ code: 'ERR_ACCOUNT_DISABLED' });
});

test('a hash under another name logs nobody in, and causes a warning', async () => {
  const warnings = recordWarnings();
  const users = serviceOf(user('sso', undefined), user('ada', undefined, { passwordHash: 'cheap:secret' }));
  const logIn = (username) =>
    new UsernamePasswordProvider(users, cheapEncoder()).authenticate({ username, password: 'secret' });
  await expect(logIn('sso')).rejects.toMatchObject(WRONG);
  expect(warnings).toEqual([]);
  await expect(logIn('ada')).rejects.toMatchObject(WRONG);
  expect(warnings).toEqual(['PORTCULLIS_PASSWORD_FIELD']);
});

test('only true from an encoder matches, and never for a decoy', async () => {
  const logIn = (username, answer) =>
    new UsernamePasswordProvider(serviceOf(user('ada', 'hash'), user('sso', null)), {
      ...cheapEncoder(),
      matches: async () => answer,
    }).authenticate({ username, password: 'secret' });
  await expect(logIn('ada', 'false')).rejects.toMatchObject(WRONG);
  await expect(logIn('sso', true)).rejects.toMatchObject(WRONG);
  await expect(logIn('nobody', true)).rejects.toMatchObject(WRONG);
});

test.each([[{ $ne: null }], [['ada']], [null], [''], ['a\0'], ['a'.repeat(321)]])(
  'keeps unusable name %# from the service',
  async (username) => {
    const users = serviceOf();
    const provider = new UsernamePasswordProvider(users, cheapEncoder());
    await expect(provider.authenticate({ username, password: 'secret' })).rejects.toMatchObject(WRONG);
    expect(users.loadUserByUsername).not.toHaveBeenCalled();
  },
);

describe('the cost of a failure', () => {
  /** Fails one login, and lists the work that it took. */
  async function workOf(provider, encoder, username, password = 'wrong') {
    const [matches, encode] = ['matches', 'encode'].map((method) => vi.spyOn(encoder, method).mockClear());
    await expect(provider.authenticate({ username, password })).rejects.toMatchObject(WRONG);
    expect(encode).not.toHaveBeenCalled();
    return matches.mock.calls
      .map(([, hash]) => readHash(hash)?.parameters ?? hash.replace(/:[^:]*$/, ''))
      .sort();
  }

  test.each(['nobody', 'low', 'high', 'argon', 'sso'])(
    'is the same from the first login, for %s',
    async (name) => {
      const encoder = new DelegatingPasswordEncoder({ bcryptCost: 5 });
      const users = new InMemoryUserDetailsManager([
        user('low', bcrypt(4)),
        user('high', `{bcrypt}${bcrypt(6)}`),
        user('argon', argon2('secret', { memoryCost: 8 })),
        user('sso', null),
      ]);
      const provider = new UsernamePasswordProvider(users, encoder);
      for (const password of ['wrong', '', 'x'.repeat(73), 'x'.repeat(5000), 'a\0', 7]) {
        expect(await workOf(provider, encoder, name, password)).toEqual([
          '$argon2id$v=19$m=8,t=2,p=1',
          'bcrypt 4',
          'bcrypt 5',
          'bcrypt 6',
        ]);
      }
    },
  );

  test('is one check with a custom encoder', async () => {
    const encoder = cheapEncoder();
    const provider = new UsernamePasswordProvider(serviceOf(user('ada', 'cheap:secret')), encoder);
    for (const name of ['nobody', 'ada']) expect(await workOf(provider, encoder, name)).toEqual(['cheap']);
  });

  test('follows the hashes it meets where the service gives no samples', async () => {
    const encoder = cheapEncoder();
    const users = serviceOf(user('ada', 'cheap:12:secret'), user('bob', bcrypt(4)));
    const provider = new UsernamePasswordProvider(users, encoder);
    for (const name of ['ada', 'bob']) await workOf(provider, encoder, name);
    for (const name of ['nobody', 'ada', 'bob']) {
      expect(await workOf(provider, encoder, name)).toEqual(['bcrypt 4', 'cheap', 'cheap:12']);
    }
  });

  test('is at most eight decoys, and a success pays for none', async () => {
    const encoder = cheapEncoder();
    const sampleHashes = () => Array.from({ length: 20 }, (_, cost) => `cheap:${cost}:x`);
    const provider = new UsernamePasswordProvider(
      { ...serviceOf(user('ada', 'cheap:secret')), sampleHashes },
      encoder,
    );
    await provider.authenticate({ username: 'ada', password: 'secret' });
    expect(encoder.matches).toHaveBeenCalledOnce();
    expect(await workOf(provider, encoder, 'nobody')).toHaveLength(8);
  });

  test('a full queue is a 503 before the verdict, and never after it', async () => {
    const [encoder, busy] = [cheapEncoder(), new ServiceError(503, 'Busy.')];
    const users = { ...serviceOf(user('ada', 'cheap:secret')), sampleHashes: () => [bcrypt(4)] };
    const provider = new UsernamePasswordProvider(users, encoder);
    for (const username of ['ada', 'nobody']) {
      encoder.matches.mockRejectedValue(busy);
      await expect(provider.authenticate({ username, password: 'wrong' })).rejects.toBe(busy);
      encoder.matches.mockResolvedValueOnce(false);
      await expect(provider.authenticate({ username, password: 'wrong' })).rejects.toMatchObject(WRONG);
    }
  });

  test('sampling that fails is tried again', async () => {
    const sampleHashes = vi.fn(async () => []).mockRejectedValueOnce(new Error('down'));
    const provider = new UsernamePasswordProvider({ ...serviceOf(), sampleHashes }, cheapEncoder());
    for (const status of [503, 401, 401]) {
      await expect(provider.authenticate({ username: 'a', password: 'b' })).rejects.toMatchObject({ status });
    }
    expect(sampleHashes).toHaveBeenCalledTimes(2);
  });
});

describe('upgrading', () => {
  function setUp(hash, fields?, bcryptCost = 5) {
    const users = new InMemoryUserDetailsManager([user('ada', hash, fields)]);
    const provider = new UsernamePasswordProvider(users, new DelegatingPasswordEncoder({ bcryptCost }));
    const logIn = (password = 'secret') => provider.authenticate({ username: 'ada', password });
    return { users, logIn, stored: () => users.loadUserByUsername('ada').password };
  }

  test('replaces a weaker hash with one that works', async () => {
    const { logIn, stored } = setUp(bcrypt(4));
    await logIn();
    expect(stored()).toMatch(/^\{bcrypt\}\$2b\$05\$/);
    expect((await logIn()).name).toBe('ada');
  });

  test.each([
    ['a stronger hash', 6, 'secret', true],
    ['a wrong password', 4, 'wrong', true],
    ['a barred user', 4, 'secret', false],
  ])('does not happen for %s', async (_, cost, password, enabled) => {
    const hash = bcrypt(cost);
    const { logIn, stored } = setUp(hash, { enabled });
    await Promise.allSettled([logIn(password)]);
    expect(stored()).toBe(hash);
  });

  test('does not undo a password change made meanwhile', async () => {
    const { users, logIn, stored } = setUp(bcrypt(4));
    const changed = bcryptjs.hashSync('changed', 4);
    const login = logIn();
    users.updateUser(user('ada', changed));
    await login;
    expect(stored()).toBe(changed);
  });

  test('a failure is reported and does not fail the login', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { users, logIn } = setUp(bcrypt(4));
    vi.spyOn(users, 'updatePassword').mockRejectedValue(new Error('down'));
    expect((await logIn()).name).toBe('ada');
    expect(warn).toHaveBeenCalledOnce();
  });

  test('a password too long for bcrypt quietly keeps its hash', async () => {
    const warn = vi.spyOn(process, 'emitWarning');
    const hash = argon2('x'.repeat(80), { memoryCost: 8 });
    const { logIn, stored } = setUp(hash, {}, 10);
    await logIn('x'.repeat(80));
    expect([stored(), warn.mock.calls]).toEqual([hash, []]);
  });
});
