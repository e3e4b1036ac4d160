import {
  BCryptPasswordEncoder,
  ConfigurationError,
  InMemoryUserDetailsManager,
  User,
  UsernamePasswordProvider,
} from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { admitUser, loadIdentity } from '../../src/authentication/load-user.js';
import { cheapEncoder, serviceOf } from './support.js';

const ada = () => User.withUsername('ada').password('cheap:secret');

describe('User', () => {
  test('gathers roles, authorities and fields', () => {
    expect(ada().roles('ADMIN', 'ROLE_ADMIN').authorities('doc:read').principal({ id: 7 }).build()).toEqual({
      username: 'ada',
      password: 'cheap:secret',
      authorities: ['ROLE_ADMIN', 'doc:read'],
      id: 7,
      enabled: true,
      accountNonLocked: true,
      accountNonExpired: true,
      credentialsNonExpired: true,
    });
  });

  test.each([
    [() => User.withUsername('').build(), 'A username must be'],
    [() => ada().password(Promise.resolve('hash')).build(), 'await encode()'],
    [() => ada().roles(['ADMIN']), 'non-empty strings'],
    [() => ada().principal({ enabled: false }), "cannot set 'enabled'"],
    [() => ada().disabled('false'), 'true or false'],
  ])('refuses mistake %#', (mistake, message) => expect(mistake).toThrow(message));
});

describe('InMemoryUserDetailsManager', () => {
  test('ignores case, and keeps its own copy', () => {
    const given = { username: 'Ada', authorities: ['ROLE_USER'] };
    const users = new InMemoryUserDetailsManager([given]);
    given.authorities.push('ROLE_ADMIN');
    expect(users.loadUserByUsername('aDA')).toEqual({ username: 'Ada', authorities: ['ROLE_USER'] });
    expect(users.loadUserByUsername('constructor')).toBeNull();
  });

  test('refuses repeated, missing and malformed users', () => {
    const users = new InMemoryUserDetailsManager([ada().build()]);
    const named = (name) => User.withUsername(name).build();
    expect(() => users.createUser(named('ADA'))).toThrow(expect.objectContaining({ status: 409 }));
    expect(() => users.updateUser(named('bob'))).toThrow(expect.objectContaining({ status: 404 }));
    for (const list of [[named('a'), named('A')], [ada()], [{ username: 'ada' }], named('a')]) {
      expect(() => new InMemoryUserDetailsManager(list)).toThrow(ConfigurationError);
    }
  });

  test('replaces a hash only while it is the old one', () => {
    const users = new InMemoryUserDetailsManager([ada().build()]);
    expect(users.updatePassword('ada', 'first', 'cheap:secret')).toBe(true);
    expect(users.updatePassword('ada', 'second', 'cheap:secret')).toBe(false);
    expect(users.loadUserByUsername('ada').password).toBe('first');
  });

  test('plain text is a start-up error under a built-in encoder, and is not quoted', () => {
    const users = new InMemoryUserDetailsManager([ada().password('hunter2').build()]);
    class Peppered extends BCryptPasswordEncoder {}
    for (const custom of [cheapEncoder(), new Peppered(4)]) new UsernamePasswordProvider(users, custom);
    expect(() => new UsernamePasswordProvider(users)).toThrow(/^(?!.*hunter2).*"ada" is not a hash/);
  });

  test('plain text is refused later too', () => {
    const users = new InMemoryUserDetailsManager();
    new UsernamePasswordProvider(users);
    expect(() => users.createUser(ada().build())).toThrow('is not a hash');
    expect(users.userExists('ada')).toBe(false);
  });
});

describe('loadIdentity', () => {
  test('sees each change at once, and makes no promise for a sync service', () => {
    const users = new InMemoryUserDetailsManager([ada().build()]);
    expect(
      admitUser(users.loadUserByUsername('ada'), { claims: { sub: 'ada' }, rememberMe: true }),
    ).toMatchObject({
      name: 'ada',
      claims: { sub: 'ada' },
      rememberMe: true,
    });
    users.updateUser(ada().roles('ADMIN').principal({ id: 2 }).build());
    expect(loadIdentity(users, 'ada')).toMatchObject({
      authorities: ['ROLE_ADMIN'],
      principal: { id: 2 },
      rememberMe: false,
    });
    users.deleteUser('ADA');
    expect(() => loadIdentity(users, 'ada')).toThrow(
      expect.objectContaining({ status: 401, code: 'ERR_ACCOUNT_GONE' }),
    );
  });

  test('sees a change made in place', () => {
    const user = ada().principal({ tenant: 'a' }).build();
    loadIdentity(serviceOf(user), 'ada');
    user.tenant = 'b';
    expect(loadIdentity(serviceOf(user), 'ada').principal.tenant).toBe('b');
    user.enabled = false;
    expect(() => loadIdentity(serviceOf(user), 'ada')).toThrow('disabled');
  });

  test.each([
    ['disabled', 'enabled', 'ERR_ACCOUNT_DISABLED'],
    ['accountLocked', 'accountNonLocked', 'ERR_ACCOUNT_LOCKED'],
    ['accountExpired', 'accountNonExpired', 'ERR_ACCOUNT_EXPIRED'],
    ['credentialsExpired', 'credentialsNonExpired', 'ERR_CREDENTIALS_EXPIRED'],
  ])('%s() bars, as does any doubtful %s', (method, flag, code) => {
    const refusal = expect.objectContaining({ status: 401, code });
    const reload = (value) => loadIdentity(serviceOf({ ...ada().build(), [flag]: value }), 'ada');
    expect(() => loadIdentity(serviceOf(ada()[method]().build()), 'ada')).toThrow(refusal);
    for (const value of [undefined, true, 1, 1n, '1', 't', 'true']) expect(reload(value).name).toBe('ada');
    for (const value of [
      false,
      0,
      '0',
      'false',
      'f',
      '',
      null,
      2,
      Buffer.of(0),
      () => true,
      Promise.resolve(true),
    ]) {
      expect(() => reload(value)).toThrow(refusal);
    }
  });

  test('a failing service is a 503', async () => {
    const users = { loadUserByUsername: () => Promise.reject(new Error('down')) };
    await expect(loadIdentity(users, 'ada')).rejects.toMatchObject({ status: 503 });
  });
});
