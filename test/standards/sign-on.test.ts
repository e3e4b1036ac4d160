// What docs/evidence/standards.md says of single sign-on, where no other test shows it.
import { UnsecuredJWT } from 'jose';
import { httpSecurity } from 'portcullis-security';
import { expect, test } from 'vitest';
import { DISCOVERY, inSeconds, stubIssuer } from '../tokens/issuers/stub-issuer.js';
import { startSite } from '../support/site.js';

const NOBODY = 'anonymousUser';

async function signOn({ provider, claims, signed = true } = {}) {
  const stub = await stubIssuer();
  const { issuer } = stub;
  stub.routes[DISCOVERY] = () => ({
    issuer,
    jwks_uri: `${issuer}/jwks`,
    authorization_endpoint: `${issuer}/authorize`,
    token_endpoint: `${issuer}/token`,
    id_token_signing_alg_values_supported: ['ES256', 'none'],
  });
  const providers = { stub: { issuer, clientId: 'api', namePrefix: 'stub:', ...provider } };
  const { visitor, store } = await startSite(httpSecurity().oauth2Login({ providers }));
  const ada = visitor();
  const query = new URL((await ada.open('/oauth2/authorization/stub')).headers.location).searchParams;

  const payload = stub.claims({ nonce: query.get('nonce'), iat: inSeconds(0), ...claims });
  const id_token = signed ? await stub.sign(payload) : new UnsecuredJWT(payload).encode();
  stub.routes['/token'] = () => ({ id_token, access_token: 'provider-token', token_type: 'Bearer' });
  const answer = await ada.open(`/login/oauth2/code/stub?code=code&state=${query.get('state')}`);
  expect(stub.hits('/token')).toBe(1);
  return { name: await ada.name(), query, answer, store };
}

test('an unsigned ID token is refused, even if the provider lists that algorithm', async () => {
  expect((await signOn()).name).toBe('stub:ada');
  expect((await signOn({ signed: false })).name).toBe(NOBODY);
});

test('max_age refuses an older login at the provider, and one of unknown age', async () => {
  const provider = { parameters: { max_age: '600' } };
  const names = [];
  for (const auth_time of [inSeconds(0), inSeconds(-3600), undefined])
    names.push((await signOn({ provider, claims: { auth_time } })).name);
  expect(names).toEqual(['stub:ada', NOBODY, NOBODY]);
});

test('only openid is added to the scopes that the app names', async () => {
  expect((await signOn({ provider: { scopes: ['email'] } })).query.get('scope')).toBe('openid email');
});

test("the provider's tokens reach neither the browser nor the session", async () => {
  const { name, answer, store } = await signOn();
  expect(name).toBe('stub:ada');
  expect(JSON.stringify([answer, ...store.records.values()])).not.toMatch(/provider-token|eyJ[\w-]+\.eyJ/);
});
