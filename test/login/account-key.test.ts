import { accountOf, loadAccount, requireOwnLogin } from 'portcullis-security';
import { expect, test } from 'vitest';
import { ADA, named, serviceOf, startApp, withCarriers } from './support.js';

test('a caller whose user is not loaded has the account of that user', async () => {
  const { security, tokensOf } = await startApp(withCarriers(serviceOf([ADA]), { trustClaims: true }));
  const holder = await security.tokens.authenticate({ bearerToken: (await tokensOf('ada')).accessToken });
  const stated = named('ada', { source: 'local', principal: { id: ADA.id } });
  expect([accountOf(holder), accountOf(stated)]).toEqual([accountOf(ADA), accountOf(ADA)]);
});

test('loadAccount() finds a user by id, but not under another name', async () => {
  const users = { loadUserByUsername: () => null, loadUserById: () => ADA };
  expect(await loadAccount(users, accountOf(ADA))).toBe(ADA);
  expect(await loadAccount(users, { name: 'bob', id: ADA.id })).toBeUndefined();
});

test('requireOwnLogin() rejects an anonymous caller on an open path', async () => {
  const routes = (app) => app.get('/public/own', (req, res) => res.json(requireOwnLogin(req).name));
  const { statusOf, tokensOf } = await startApp(withCarriers(), { routes });
  expect([await statusOf({}, '/public/own'), await statusOf(await tokensOf('ada'), '/public/own')]).toEqual([
    401, 200,
  ]);
});
