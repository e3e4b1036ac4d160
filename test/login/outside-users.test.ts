import OAuth2Strategy from 'passport-oauth2';
import { createAuthentication } from 'portcullis-security';
import { ldap } from 'portcullis-security/ldap';
import { passportStrategy } from 'portcullis-security/passport';
import { saml2Login } from 'portcullis-security/saml';
import { expect, test } from 'vitest';
import { startSite } from '../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers, testUsers } from '../support/users.js';
import { recordWarnings } from '../support/warnings.js';

// No test gets as far as contacting this.
const NOWHERE = 'http://127.0.0.1:9';
const RESERVED = 'ERR_NAME_RESERVED';

/** Each adds a source whose names start with `corp:`. */
const SOURCES = {
  ldap: (builder, name = 'corp') =>
    builder.with(
      ldap({ name, namePrefix: 'corp:', url: 'ldap://127.0.0.1:9', userDnPattern: 'uid={0},dc=corp' }),
    ),
  saml: (builder) =>
    builder.with(saml2Login({ baseUrl: NOWHERE, providers: { corp: { metadataUrl: NOWHERE } } })),
  oauth2: (builder) =>
    builder.oauth2Login({ providers: { idp: { issuer: NOWHERE, clientId: 'app', namePrefix: 'corp:' } } }),
  passport(builder) {
    const urls = { authorizationURL: NOWHERE, tokenURL: NOWHERE, callbackURL: '/callback' };
    const strategy = new OAuth2Strategy({ ...urls, clientID: 'app', clientSecret: 'secret' }, () => {});
    return builder.with(passportStrategy(strategy, { name: 'corp' }));
  },
};

async function start(source, { strict = true } = {}) {
  const users = testUsers();
  users.createUser({ username: 'Corp:ada', password: await encoder.encode(PASSWORD), authorities: [] });
  const partner = {
    name: 'partner',
    configure: (chain) =>
      chain.addRequestMechanism({
        name: 'partner',
        automatic: false,
        read: ({ headers }) => headers['x-partner'] && { name: headers['x-partner'] },
        verify: ({ name }) => ({
          source: 'partners',
          identity: createAuthentication({ name, authorities: [] }),
        }),
      }),
  };
  const builder = SOURCES[source](
    securityWithUsers(users).formLogin().jwt({ secret: SECRET }).tokenEndpoints().with(partner),
  );
  const { send } = await startSite(strict ? builder.strict() : builder);
  const outcome = ({ status, body }) => (status === 200 ? 'admitted' : body.code);
  return {
    asLocal: async (username) =>
      outcome(await send('/api/auth/login', { json: { username, password: PASSWORD } })),
    asPartner: async (name) => outcome(await send('/x', { headers: { 'x-partner': name } })),
  };
}

test.each(Object.keys(SOURCES))('nobody else logs in under a name of the source %s', async (source) => {
  const { asLocal, asPartner } = await start(source);
  expect([await asLocal('ada'), await asPartner('corporal')]).toEqual(['admitted', 'admitted']);
  expect([await asLocal('Corp:ada'), await asPartner('corp:ada')]).toEqual([RESERVED, RESERVED]);
});

test('without strict(), such a name of oauth2Login() still works, and is reported', async () => {
  const warnings = recordWarnings();
  const { asLocal } = await start('oauth2', { strict: false });
  await asLocal('ada');
  expect(warnings).not.toContain('PORTCULLIS_NAME_COLLISION');
  expect(await asLocal('Corp:ada')).toBe('admitted');
  expect(warnings).toContain('PORTCULLIS_NAME_COLLISION');
});

test.each(Object.keys(SOURCES))('a directory and the source %s cannot share a prefix', (source) => {
  const builder = SOURCES[source](SOURCES.ldap(securityWithUsers().formLogin(), 'other'));
  expect(() => builder.build()).toThrow('could take the names');
});
