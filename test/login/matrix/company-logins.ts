import { InMemoryRefreshTokenStore } from 'portcullis-security';
import { ldap } from 'portcullis-security/ldap';
import { saml2Login } from 'portcullis-security/saml';
import { expect } from 'vitest';
import { hasService } from '../../support/servers.js';
import { startSimpleSamlPhp } from '../../support/simplesamlphp.js';
import { DIRECTORY_PASSWORD, GROUPS, MANAGER, PEOPLE, startSlapd } from '../../support/slapd.js';
import { basic } from '../../support/users.js';
import { shared } from './counterparts.js';

const STORED = ['session', 'tokens', 'token cookies'];

const identityProvider = shared(startSimpleSamlPhp);
const directoryServer = shared(async () => {
  const slapd = await startSlapd();
  await slapd.addGroup('staff', await slapd.addUser('ada'));
  return slapd;
});

const directory = {
  name: 'an LDAP directory',
  isSkipped: !hasService('slapd'),
  caller: { name: 'ldap:ada', authorities: ['ROLE_STAFF'], id: expect.stringMatching(/^[\da-f-]{36}$/) },
  carriers: STORED,
  async setUp(builder) {
    const { url } = await directoryServer();
    builder.httpBasic().with(ldap({ url, ...MANAGER, userSearchBase: PEOPLE, groupSearchBase: GROUPS }));
  },
  logIn: (client, { carrier }) =>
    carrier.post
      ? carrier.post(client, carrier.loginPath, { username: 'ada', password: DIRECTORY_PASSWORD })
      : basic('ada', DIRECTORY_PASSWORD).headers,
};

const hasProvider = hasService('simplesamlphp');
const saml = (linkUser) => ({
  isSkipped: !hasProvider,
  carriers: STORED,
  async setUp(builder, world) {
    const idp = await identityProvider();
    const { entityId, url, keys } = idp;
    const corp = {
      entityId,
      ssoUrl: `${url}/saml2/idp/SSOService.php`,
      certificates: [keys.old.certificate],
    };
    const store = new InMemoryRefreshTokenStore();
    builder.with(saml2Login({ baseUrl: 'https://app.example.com', providers: { corp }, store, linkUser }));
    // Every world has the same metadata, and one browser stays logged in at the provider.
    world.whenServed.push(async () => {
      idp.browser ??= await idp.register((await world.send('/saml2/metadata')).text).then(idp.visitor);
    });
  },
  async logIn(client) {
    const { location } = (await client.open('/saml2/authenticate/corp')).headers;
    const { fields } = await (await identityProvider()).browser.signIn(location);
    return client.open((await client.send('/login/saml2/sso/corp', { form: fields })).headers.location);
  },
});

export const COMPANY_LOGINS = [
  directory,
  // Each request is a new login, and the local users are asked first.
  {
    ...directory,
    name: 'LDAP with Basic',
    carriers: ['request'],
    outcomes: { 'user service down': 'unavailable' },
  },
  { name: 'SAML', caller: { name: 'corp:ada', authorities: [] }, ...saml(undefined) },
  {
    name: 'SAML with a linked user',
    caller: { name: 'ada', authorities: ['ROLE_ADMIN'], id: 1 },
    local: true,
    ...saml(() => 'ada'),
  },
];
