import { hash } from 'node:crypto';
import { httpSecurity, InMemoryUserDetailsManager } from 'portcullis-security';
import { afterAll, beforeAll } from 'vitest';
import { startOidcProvider } from '../../support/oidc.js';
import { PAGE, startSite } from '../../support/site.js';
import { encoder, PASSWORD, SECRET } from '../../support/users.js';

export const NOBODY = 'anonymousUser';
export const APP = 'https://spa.example/signed-in';
export const VERIFIER = 'v'.repeat(43);
export const CHALLENGE = hash('sha256', VERIFIER, 'base64url');
export const pathOf = (url) => url.pathname + url.search;

const accounts = {
  ada: { email: 'ada@example.com', email_verified: true },
  eve: { email: 'ada@example.com', email_verified: false },
};
const password = await encoder.encode(PASSWORD);

/** Ada and Bob have passwords, and Sam has none. */
export const localUsers = () =>
  new InMemoryUserDetailsManager([
    { id: 1, username: 'ada', password, authorities: ['ROLE_USER'] },
    { id: 2, username: 'bob', password, authorities: ['ROLE_USER'] },
    { id: 3, username: 'sam', password: null, authorities: ['ROLE_USER'] },
  ]);

export const withUsers = (users = localUsers()) =>
  httpSecurity().userDetailsService(users).passwordEncoder(encoder);
export const withTokens = (builder = httpSecurity(), jwt = { trustClaims: true }) =>
  builder.jwt({ secret: SECRET, ...jwt }).tokenEndpoints();

/** A real provider for the whole file. The object is filled before the first test. */
export function sharedProvider(configuration = {}) {
  const idp = {};
  const features = { backchannelLogout: { enabled: true }, rpInitiatedLogout: { enabled: true } };
  // By default it calls no client on loopback, where the apps of these tests are.
  const send = (url, { dispatcher: _default, ...init }) => fetch(url, init);
  beforeAll(async () => {
    const all = { features, fetch: send, ...configuration };
    Object.assign(idp, await startOidcProvider({ accounts, configuration: all }));
  });
  afterAll(() => idp.close());
  return idp;
}

/** One browser's session at the provider. */
export function atProvider({ issuer }) {
  const cookies = new Map();
  async function send(url, form) {
    const response = await fetch(new URL(url, issuer), {
      redirect: 'manual',
      headers: { cookie: [...cookies.values()].join('; '), ...PAGE },
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
    });
    for (const line of response.headers.getSetCookie()) cookies.set(line.split('=')[0], line.split(';')[0]);
    const text = await response.text();
    const inputs = [...text.matchAll(/name="(\w+)" value="([^"]*)"/g)].map(([, name, value]) => [
      name,
      value,
    ]);
    return { location: response.headers.get('location'), fields: Object.fromEntries(inputs) };
  }
  return {
    /** Returns the callback's path, or the fields that the provider's page would post. */
    async signIn(url, login) {
      const { location, fields } = await send(
        url,
        url.includes('/interaction/') && (login ? { login } : { deny: 1 }),
      );
      if (!location) return fields;
      const next = new URL(location, issuer);
      return next.origin === issuer ? this.signIn(next.href, login) : pathOf(next);
    },
    async logOut() {
      const { xsrf } = (await send('/session/end')).fields;
      await send('/session/end/confirm', { xsrf, logout: 'yes' });
    },
  };
}

/** A site with a client at each of `idps`, by provider id. */
export async function startApp(
  builder,
  idps,
  { provider, login, client, site: siteOptions, clientId = crypto.randomUUID() } = {},
) {
  const providers = Object.entries(idps).map(([id, { issuer }]) => [
    id,
    { issuer, clientId, clientSecret: 'secret', namePrefix: `${id}:`, ...provider },
  ]);
  builder.oauth2Login({ providers: Object.fromEntries(providers), ...login });
  const site = await startSite(builder, siteOptions);
  for (const [id, idp] of Object.entries(idps)) {
    await idp.addClient({
      client_id: clientId,
      client_secret: 'secret',
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris: [site.url, site.url.replace('127.0.0.1', 'localhost')].map(
        (url) => `${url}/login/oauth2/code/${id}`,
      ),
      backchannel_logout_uri: `${site.url}/logout/connect/back-channel/${id}`,
      backchannel_logout_session_required: true,
      ...client,
    });
  }

  const first = Object.keys(idps)[0];
  async function callbackFor(
    visitor,
    account,
    { id = first, query = '', there = atProvider(idps[id]) } = {},
  ) {
    const { location } = (await visitor.open(`/oauth2/authorization/${id}${query}`)).headers;
    return there.signIn(location, account);
  }
  async function signOn(account, options) {
    const visitor = site.visitor();
    return { ...visitor, answer: await visitor.open(await callbackFor(visitor, account, options)) };
  }
  async function codeFor(account, options) {
    const { answer } = await signOn(account, { query: tokenQuery(), ...options });
    return new URL(answer.headers.location).searchParams.get('code');
  }
  const trade = (code, codeVerifier = VERIFIER) =>
    site.send('/api/auth/login/oauth2', { json: { code, codeVerifier } });
  const tokensFor = async (account, options) => (await trade(await codeFor(account, options))).body;
  return { ...site, clientId, callbackFor, signOn, codeFor, trade, tokensFor };
}

export const tokenQuery = (changes) =>
  `?${new URLSearchParams({ return_to: APP, code_challenge: CHALLENGE, ...changes })}`;
