import { Strategy as LocalStrategy } from 'passport-local';
import { accountOf, createAuthentication, logIn } from 'portcullis-security';
import { oneTimeTokenLogin } from 'portcullis-security/accounts';
import { InMemoryProviderLinkStore } from 'portcullis-security/oauth2';
import { passportStrategy } from 'portcullis-security/passport';
import { startTestIssuer } from 'portcullis-security/testing';
import { accessCodes } from '../../../examples/access-code/access-code.js';
import { APP, pathOf, tokenQuery, VERIFIER } from '../../mechanisms/oauth2/support.js';
import { startOidcProvider } from '../../support/oidc.js';
import { COMPANY_LOGINS } from './company-logins.js';
import { shared } from './counterparts.js';
import { SECOND_FACTORS } from './second-factors.js';
import { basic, PASSWORD } from '../../support/users.js';
import { KEY_MECHANISMS } from './keys.js';

const LOCAL_ADA = { name: 'ada', authorities: ['ROLE_ADMIN'], id: 1 };
const PARTNER = { name: 'ada', authorities: ['ROLE_PARTNER'], id: 'p-1' };
const STORED = ['session', 'tokens', 'token cookies'];

const oidcProvider = shared(() => startOidcProvider({ accounts: { ada: {} } }));
const outsideIssuer = shared(startTestIssuer);

const partners = {
  authenticate: ({ password }) =>
    password === 'partner'
      ? createAuthentication({ name: 'ada', authorities: PARTNER.authorities, principal: { id: 'p-1' } })
      : null,
};

const withPassword =
  (password) =>
  (client, { carrier }) =>
    carrier.post
      ? carrier.post(client, carrier.loginPath, { username: 'ada', password })
      : basic('ada', password).headers;

const signOn = (linkUser, more) => ({
  carriers: ['session'],
  async setUp(builder, world) {
    const { issuer, addClient } = await oidcProvider();
    const [clientId, clientSecret] = [crypto.randomUUID(), 'secret'];
    builder.oauth2Login({
      providers: {
        idp: { issuer, clientId, clientSecret, namePrefix: 'idp:', backChannelLogout: Boolean(more) },
      },
      linkUser,
      ...more?.(issuer, world),
    });
    world.whenServed.push(() =>
      addClient({
        client_id: clientId,
        client_secret: clientSecret,
        redirect_uris: [`${world.url}/login/oauth2/code/idp`],
      }),
    );
  },
  async logIn(client) {
    const { location } = (await client.open('/oauth2/authorization/idp')).headers;
    const callback = await (await oidcProvider()).signIn(location, 'ada');
    return client.open(callback.pathname + callback.search);
  },
});

const signOnIntoTokens = (linkUser, more) => ({
  ...signOn(linkUser, (...given) => ({ tokens: { returnUrls: [APP] }, ...more?.(...given) })),
  carriers: ['tokens', 'token cookies'],
  async logIn(client, { carrier }) {
    const { location } = (await client.open(`/oauth2/authorization/idp${tokenQuery()}`)).headers;
    const back = await client.open(pathOf(await (await oidcProvider()).signIn(location, 'ada')));
    const code = new URL(back.headers.location).searchParams.get('code');
    return carrier.post(client, `${carrier.loginPath}/oauth2`, { code, codeVerifier: VERIFIER });
  },
});

function storedLink(issuer, { users }) {
  const [links, account] = [new InMemoryProviderLinkStore(), accountOf(users.loadUserByUsername('ada'))];
  links.add({ account, provider: 'idp', issuer, subject: 'ada', linkedAt: Date.now() });
  return { links };
}

/**
 * One row for each way in.
 *
 * - `caller`: whom it logs in. `local` says whether that is the user service's ada.
 * - `setUp(builder, world)` adds it to the chain, and `logIn(client, { carrier, world })` uses it.
 * - `isSkipped`: its counterpart is not installed.
 * - `outcomes` overrides what an event leads to, by the event's name.
 */
export const MECHANISMS = [
  {
    name: 'a password',
    caller: LOCAL_ADA,
    local: true,
    carriers: [...STORED, 'remember-me', 'request'],
    setUp: (builder) => builder.httpBasic(),
    logIn: withPassword(PASSWORD),
  },
  {
    name: 'a custom provider',
    caller: PARTNER,
    carriers: [...STORED, 'request'],
    setUp: (builder) => builder.authenticationProvider(partners).httpBasic(),
    logIn: withPassword('partner'),
  },
  {
    name: 'an extension',
    caller: LOCAL_ADA,
    local: true,
    carriers: [...STORED, 'remember-me'],
    setUp: (builder, world) => builder.with((world.codes = accessCodes())),
    logIn: (client, { carrier, world }) =>
      carrier.post(client, `${carrier.loginPath}/code`, { username: 'ada', code: world.codes.issue('ada') }),
  },
  {
    name: 'a Passport strategy',
    caller: LOCAL_ADA,
    local: true,
    carriers: [...STORED, 'remember-me'],
    setUp(builder) {
      const strategy = new LocalStrategy((username, pin, done) => done(null, pin === '1234' && { username }));
      builder.with(passportStrategy(strategy, { linkUser: ({ username }) => username }));
    },
    logIn: (client, { carrier }) =>
      carrier.post(client, `${carrier.loginPath}/local`, { username: 'ada', password: '1234' }),
  },
  {
    name: 'a one-time link',
    caller: LOCAL_ADA,
    local: true,
    carriers: [...STORED, 'remember-me'],
    setUp(builder, world) {
      const sendMail = ({ text }) => (world.linkToken = /token=(\S+)/.exec(text)[1]);
      builder.with((world.links = oneTimeTokenLogin({ origin: 'https://app.example', sendMail })));
    },
    async logIn(client, { carrier, world }) {
      await carrier.post(client, carrier.loginPath.replace(/login$/, 'ott/generate'), { username: 'ada' });
      await world.links.flush();
      return carrier.post(client, `${carrier.loginPath}/ott`, { token: world.linkToken ?? '' });
    },
  },
  {
    name: 'logIn()',
    caller: LOCAL_ADA,
    local: true,
    carriers: ['session'],
    setUp: (_builder, world) => {
      world.routes = (router) =>
        router.post('/public/enter', async (req, res) => res.json(await logIn(req, 'ada')));
    },
    logIn: (client, { carrier }) => carrier.post(client, '/public/enter', {}),
  },
  {
    name: 'tokens.issue()',
    caller: LOCAL_ADA,
    local: true,
    carriers: ['tokens'],
    setUp: () => {},
    logIn: async (_client, { world }) => ({
      body: await world.security.tokens.issue(createAuthentication({ name: 'ada', authorities: [] })),
    }),
  },
  {
    name: 'an outside issuer',
    caller: { name: 'out:ada', authorities: ['SCOPE_read'] },
    carriers: ['request'],
    async setUp(builder) {
      const { issuer, audience } = await outsideIssuer();
      builder.oauth2ResourceServer({ issuer, audience, namePrefix: 'out:' });
    },
    logIn: async () => ({
      authorization: `Bearer ${await (await outsideIssuer()).token({ sub: 'ada', scope: 'read' })}`,
    }),
  },
  { name: 'single sign-on', caller: { name: 'idp:ada', authorities: [] }, ...signOn(() => true) },
  { name: 'a linked sign-on', caller: LOCAL_ADA, local: true, ...signOn(() => 'ada') },
  {
    name: 'a sign-on into tokens',
    caller: { name: 'idp:ada', authorities: [] },
    ...signOnIntoTokens(() => true),
  },
  { name: 'a stored link', caller: LOCAL_ADA, local: true, ...signOn(undefined, storedLink) },
  {
    name: 'a stored link into tokens',
    caller: LOCAL_ADA,
    local: true,
    ...signOnIntoTokens(undefined, storedLink),
  },
  ...SECOND_FACTORS,
  ...COMPANY_LOGINS,
  ...KEY_MECHANISMS,
];
