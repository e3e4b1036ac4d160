import { InMemoryRefreshTokenStore, InMemoryThrottleStore } from 'portcullis-security';
import { accounts, apiKeys, oneTimeTokenLogin } from 'portcullis-security/accounts';
import { dpop } from 'portcullis-security/dpop';
import { ProviderTokens } from 'portcullis-security/oauth2';
import { saml2Login } from 'portcullis-security/saml';
import { openSqlite, sqlAccountStores, sqlApiKeyStore, sqlProviderLinkStore } from 'portcullis-security/sql';
import { afterAll, expect, test } from 'vitest';
import { SECRET, securityWithUsers } from '../support/users.js';

const db = await openSqlite(':memory:');
afterAll(() => db.destroy());
const { linkStore } = await sqlAccountStores(db);

const origin = 'https://app.example';
const mail = { origin, sendMail() {} };
const endpoints = { authorization: `${origin}/authorize`, token: `${origin}/token` };
const idp = { issuer: origin, clientId: 'app', endpoints, profile: () => ({}) };
const saml = (store) =>
  saml2Login({ baseUrl: origin, store, providers: { corp: { metadata: '<IDPSSODescriptor/>' } } });
const base = () => securityWithUsers().formLogin().jwt({ secret: SECRET });

test.each([
  ['linkStore', linkStore, (store) => base().with(accounts({ ...mail, linkStore: store }))],
  ['linkStore', linkStore, (store) => base().with(oneTimeTokenLogin({ ...mail, linkStore: store }))],
  ['apiKeyStore', await sqlApiKeyStore(db), (store) => base().with(apiKeys({ store }))],
  [
    'providerLinkStore',
    await sqlProviderLinkStore(db),
    (links) => base().oauth2Login({ providers: { idp }, links }),
  ],
  [
    'providerTokenStore',
    new InMemoryRefreshTokenStore(),
    (store) =>
      base().oauth2Login({
        providers: { idp: { ...idp, keepTokens: new ProviderTokens({ secret: SECRET, store }) } },
      }),
  ],
  ['samlStore', new InMemoryRefreshTokenStore(), (store) => base().with(saml(store))],
  ['dpopStore', new InMemoryThrottleStore(), (store) => base().with(dpop({ origin, store }))],
])('health() reports the %s of an extension', async (name, store, configure) => {
  let isDown = false;
  const failing = new Proxy(store, {
    get: (target, key) =>
      typeof target[key] === 'function'
        ? (...args) => (isDown ? Promise.reject(new Error('down')) : target[key](...args))
        : target[key],
  });
  const security = configure(failing).build();
  const status = async () => (await security.health()).components[name]?.status;
  expect(await status()).toBe('UP');
  isDown = true;
  expect(await status()).toBe('DOWN');
});

test('health() reports a SAML provider whose metadata cannot be used', async () => {
  const { components } = await base().with(saml()).build().health();
  expect(components['saml2Login:corp'].status).toBe('DOWN');
});
