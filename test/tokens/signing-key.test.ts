import { hkdfSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { SigningKey } from '../../src/tokens/signing-key.js';
import { recordWarnings } from '../support/warnings.js';
import { pairs, secret, setUp, signElsewhere } from './set-up.js';

const { privateKey, publicKey } = pairs.EdDSA;
const [privateJwk, publicJwk] = [privateKey, publicKey].map((key) => key.export({ format: 'jwk' }));

test.each([
  ['a secret', { secret }, Buffer.from(secret).toString('base64url')],
  ['a private key', { privateKey }, privateJwk.d],
])('%s derives a lasting key for each use, which is not itself', (_, options, material) => {
  const key = new SigningKey('jwt()', options);
  for (const use of ['stamp', 'mark', 'stamp'])
    expect(key.derive(use)).toBe(
      Buffer.from(hkdfSync('sha256', material, '', use, 32)).toString('base64url'),
    );
});

test('a public key derives nothing', () => {
  expect(new SigningKey('jwt()', { publicKey }).derive('stamp')).toBeUndefined();
});

test('a secret without a kid verifies a token that has one', async () => {
  expect((await setUp().check(await signElsewhere({}, { alg: 'HS256', kid: 'old' }))).name).toBe('ada');
});

test('keys of two types are not a pair', () => {
  expect(() => setUp({ privateKey: pairs.ES256.privateKey, publicKey })).toThrow('not a pair');
});

test('a JWK Set with one public key among others is no secret', () => {
  const set = JSON.stringify({ keys: [privateJwk, publicJwk] });
  expect(() => setUp({ secret: set })).toThrow('jwt() secret is half of a key pair');
});

test.each([
  ['private', privateJwk],
  ['oct', { kty: 'oct', k: secret }],
])('the text of a JWK of the kind %s works as a secret, with a warning', (_, jwk) => {
  const warnings = recordWarnings();
  // The warning comes once for each place.
  expect(new SigningKey(crypto.randomUUID(), { secret: JSON.stringify(jwk) }).canSign).toBe(true);
  expect(warnings).toEqual(['PORTCULLIS_KEY_AS_SECRET']);
});

test.each([
  ['spki', 'RS256'],
  ['pkcs1', 'RS256'],
  ['spki', 'ES256'],
])('a public key as %s DER for %s is no secret', (type, algorithm) => {
  const der = pairs[algorithm].publicKey.export({ type, format: 'der' });
  expect(() => setUp({ secret: der })).toThrow('half of a key pair');
});

test.each(['ssh-rsa', 'ssh-ed25519', 'ecdsa-sha2-nistp256'])('an %s public key is no secret', (kind) => {
  expect(() => setUp({ secret: `${kind} ${'A'.repeat(68)} ada@laptop` })).toThrow('half of a key pair');
});
