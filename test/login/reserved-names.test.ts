import { httpSecurity } from 'portcullis-security';
import { ldap } from 'portcullis-security/ldap';
import { describe, expect, test } from 'vitest';
import { SECRET, securityWithUsers } from '../support/users.js';
import { ADA, named, PROOF, proving, serviceOf, startApp, withCarriers } from './support.js';

const RESERVED = 'ERR_NAME_RESERVED';
const IMPOSTOR = { ...ADA, username: 'corp:ada' };

// No test gets as far as contacting these two.
const directory = (name, namePrefix) =>
  ldap({ name, namePrefix, url: 'ldap://127.0.0.1:9', userDnPattern: 'uid={0},dc=corp' });
const providers = { idp: { issuer: 'http://127.0.0.1:9', clientId: 'app', namePrefix: 'corp:' } };

describe('a name prefix', () => {
  const build = (one, other) => () =>
    httpSecurity().httpBasic().with(directory('one', one)).with(directory('other', other)).build();

  test.each([
    ['', ''],
    ['corp:', 'corp:eu:'],
    ['corp:eu:', 'corp:'],
  ])('%j collides with a later %j', (one, other) => {
    expect(build(one, other)).toThrow('could take the names');
  });

  test.each([
    ['', 'corp:'],
    ['corp:', ''],
    ['corp:', 'eu:corp:'],
  ])('%j can be followed by %j', (one, other) => {
    expect(build(one, other)).not.toThrow();
  });

  test.each([
    ['empty beside local users', '', securityWithUsers],
    ['a number', 7, httpSecurity],
  ])('cannot be %s', (_case, prefix, builder) => {
    expect(() => builder().httpBasic().with(directory('corp', prefix)).build()).toThrow(
      'namePrefix must be text',
    );
  });
});

describe('on a chain without users, the name corp:ada', () => {
  const OWNERS = {
    'a directory': () => httpSecurity().with(directory('corp', 'corp:')),
    'two directories': () => httpSecurity().with(directory('corp', 'corp:')).with(directory('old', 'CORP:')),
    'a provider': () => httpSecurity().strict().oauth2Login({ providers }),
    'a provider, with the check off': () =>
      httpSecurity().strict({ requireNamePrefix: false }).oauth2Login({ providers }),
  };

  test.each([
    ['a directory', 'ldap:corp', 200],
    ['a directory', 'partners', RESERVED],
    ['a directory', 'local', RESERVED],
    ['two directories', 'ldap:corp', 200],
    ['a provider', 'local', 200],
    ['a provider', 'partners', RESERVED],
    ['a provider, with the check off', 'partners', 200],
  ])('of %s, from the source %s, gives %s', async (owner, source, outcome) => {
    const { send } = await startApp(
      OWNERS[owner]().with(proving(() => ({ source, identity: named('corp:ada') }))),
    );
    const { status, body } = await send('/me', PROOF);
    expect(body.code ?? status).toBe(outcome);
  });
});

test('a name that is reserved later ends a local login, and leaves an external one', async () => {
  const users = serviceOf([IMPOSTOR]);
  const earlier = await startApp(
    withCarriers(users).with(proving(() => ({ source: 'provider', identity: named('corp:eve') }))),
  );
  const [local, external] = [await earlier.tokensOf('corp:ada'), await earlier.tokensByProof()];
  const { send, statusOf } = await startApp(withCarriers(users).with(directory('corp', 'corp:')));
  expect((await send('/me', { token: local.accessToken })).body.code).toBe(RESERVED);
  expect(await statusOf(external)).toBe(200);
});

test('a name is reserved on every chain of the same users', async () => {
  const users = serviceOf([ADA, IMPOSTOR]);
  const { tokensOf } = await startApp([
    securityWithUsers(users).securityMatcher('/api/**').jwt({ secret: SECRET }).tokenEndpoints(),
    securityWithUsers(users).httpBasic().with(directory('corp', 'corp:')),
  ]);
  expect([(await tokensOf('ada')).username, (await tokensOf('corp:ada')).code]).toEqual(['ada', RESERVED]);
});
