import express from 'express';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { recordEvents } from '../support/site.js';
import { SECRET, securityWithUsers } from '../support/users.js';

const [pair, otherPair] = [await generateKeyPair('ES256'), await generateKeyPair('ES256')];
const keys = [{ ...(await exportJWK(pair.publicKey)), kid: 'one' }];
const now = Math.floor(Date.now() / 1000);
const OWN = 'https://own.test';
const OUTSIDE = 'https://outside.test';

const sign = (claims, header, key) =>
  new SignJWT({ sub: 'ada', aud: 'our-api', exp: now + 3600, ...claims })
    .setProtectedHeader(header)
    .sign(key);
const own = (claims, secret = SECRET) => sign({ iss: OWN, ...claims }, { alg: 'HS256' }, Buffer.from(secret));
const outside = (claims, kid = 'one', { privateKey } = pair) =>
  sign({ iss: OUTSIDE, ...claims }, { alg: 'ES256', kid }, privateKey);

test.each([
  [{ check: 'issuer', expected: [OWN], actual: ['other'] }, () => own({ iss: 'other' })],
  [{ check: 'audience', expected: ['our-api'], actual: ['a', 'b'] }, () => own({ aud: ['a', 'b'] })],
  [{ check: 'signature' }, () => own({}, `${SECRET}x`)],
  [{ check: 'expiry' }, () => own({ exp: now - 3600 })],
  [{ check: 'notBefore' }, () => own({ nbf: now + 1800 })],
  [{ check: 'kind' }, () => own({ type: 'refresh' })],
  [{ check: 'format' }, () => 'nonsense'],
  [{ check: 'issuer', expected: [OUTSIDE], actual: [`${OUTSIDE}/`] }, () => outside({ iss: `${OUTSIDE}/` })],
  [
    { check: 'issuer', expected: [OUTSIDE], actual: ['x'.repeat(256)] },
    () => outside({ iss: 'x'.repeat(999) }),
  ],
  [{ check: 'audience', expected: ['our-api'], actual: ['web'] }, () => outside({ aud: 'web' })],
  [{ check: 'key' }, () => outside({}, 'two')],
  [{ check: 'signature' }, () => outside({}, 'one', otherPair)],
])('the failure event says %j, and the client learns no expected value', async (details, makeToken) => {
  const keyServer = await serve(express().use((_req, res) => res.json({ keys })));
  const security = securityWithUsers()
    .jwt({ secret: SECRET, issuer: OWN, audience: 'our-api' })
    .oauth2ResourceServer({ issuer: OUTSIDE, audience: 'our-api', jwksUri: keyServer.url, namePrefix: 'o:' })
    .build();
  const failures = recordEvents(security, 'authenticationFailure');
  const { send } = await serve(express().use(security));

  const response = await send('/', { token: await makeToken() });
  expect(response.status).toBe(401);
  expect(JSON.stringify(response)).not.toMatch(/our-api|\.test/);
  expect(failures).toEqual([
    {
      type: 'authenticationFailure',
      mechanism: 'bearer',
      address: '127.0.0.1',
      code: response.body.code,
      ...details,
    },
  ]);
});
