import { execSync } from 'node:child_process';
import { createSecretKey, generateKeyPairSync } from 'node:crypto';
import { ConfigurationError, InMemoryRevocationStore, TokenService } from 'portcullis-security';
import { expect, test } from 'vitest';
import { pairs, secret, setUp } from '../../tokens/set-up.js';

const { RS256, ES256, EdDSA } = pairs;
const otherCurve = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const pem = RS256.publicKey.export({ type: 'spki', format: 'pem' });
const mixedJwk = {
  ...ES256.privateKey.export({ format: 'jwk' }),
  ...otherCurve.publicKey.export({ format: 'jwk' }),
};

test.each([
  ['a missing secret', { secret: undefined }, /environment variable.*randomBytes\(32\)/],
  ['a short secret', { secret: 'x'.repeat(31) }, /256 bits.*randomBytes\(32\)/],
  ['a short KeyObject', { secret: createSecretKey(Buffer.alloc(16)) }, /too short/],
  ['a secret too short for HS512', { secret: 'x'.repeat(63), algorithm: 'HS512' }, /randomBytes\(64\)/],
  ['a number as the secret', { secret: 5 }, /secret must be/],
  ['a PEM as the secret', { secret: pem }, /half of a key pair/],
  ['the algorithm none', { algorithm: 'none' }, /must be one of/],
  ['a secret for RS256', { algorithm: 'RS256' }, /needs a privateKey/],
  ['a public key for HS256', { publicKey: pem, algorithm: 'HS256' }, /key is for RS256/],
  ['a secret beside a pair', { secret, publicKey: pem }, /a secret or a key pair/],
  ['a small RSA key', generateKeyPairSync('rsa', { modulusLength: 1024 }), /2048 bits/],
  ['another curve', generateKeyPairSync('ec', { namedCurve: 'P-384' }), /P-256/],
  ['halves of two pairs', { privateKey: ES256.privateKey, publicKey: otherCurve.publicKey }, /not a pair/],
  ['halves of two kinds', { privateKey: EdDSA.privateKey, publicKey: pem }, /not a pair/],
  ['a JWK of two pairs', { privateKey: mixedJwk }, /not a pair|must be a private key/],
  ['a public key as the private one', { privateKey: RS256.publicKey }, /must be a private key/],
  ['text that is no key', { publicKey: 'nonsense' }, /must be a public key/],
  ['an empty kid', { kid: '' }, /kid must be/],
  ['no keys', { keys: [] }, /one or more keys/],
  ['keys beside a secret', { keys: [{ secret }], secret }, /both keys and secret/],
  ['a misspelt key option', { keys: [{ secret, kidd: 'a' }] }, /keys\[0\].*'kid'/],
  ['a secret without a kid in a list', { keys: [{ secret }, { secret, kid: 'a' }] }, /kid of its own/],
  [
    'a repeated kid',
    {
      keys: [
        { secret, kid: 'a' },
        { secret, kid: 'a' },
      ],
    },
    /kid of its own/,
  ],
  ['an unknown option', { expiresIn: '1h' }, /no option 'expiresIn'/],
  ['a duration without a unit', { accessTokenTtl: 900 }, /with a unit/],
  ['part of a second', { accessTokenTtl: '1500ms' }, /whole seconds/],
  ['an empty issuer', { issuer: '' }, /issuer must be/],
  ['an empty audience', { audience: [] }, /audience must be/],
  ['a reserved claim', { claims: { sub: 'root' } }, /cannot set 'sub'/],
  ['claims that are no object', { claims: ['a'] }, /plain object/],
  ['text as a switch', { trustClaims: 'false' }, /true or false/],
  ['a limit of zero', { maxRefreshTokensPerUser: 0 }, /1 or more/],
  ['a store of the wrong kind', { refreshTokenStore: new InMemoryRevocationStore() }, /create\(\)/],
  ['a store without methods', { revocationStore: {} }, /revoke\(\)/],
])('start-up refuses %s', (_name, options, message) => {
  expect(() => setUp(options)).toThrow(ConfigurationError);
  expect(() => setUp(options)).toThrow(message);
});

test('start-up needs a user service or trustClaims', () => {
  expect(() => new TokenService({ secret })).toThrow(/userDetailsService.*trustClaims/);
});

test('the advised command makes a secret that is accepted', () => {
  let command;
  try {
    setUp({ secret: 'hunter2' });
  } catch (error) {
    expect(error.message).not.toContain('hunter2');
    command = error.message.split('Make one with: ')[1];
  }
  expect(() => setUp({ secret: execSync(command).toString().trim() })).not.toThrow();
});

test('start-up refuses a user service that cannot load users', () => {
  expect(() => new TokenService({ secret }, { users: {} })).toThrow(/TokenService users.*loadUserByUsername/);
});
