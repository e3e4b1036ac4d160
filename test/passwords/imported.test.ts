import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { InMemoryUserDetailsManager, UsernamePasswordProvider } from '../../src/authentication/index.js';
import { BCryptPasswordEncoder, DelegatingPasswordEncoder } from '../../src/passwords/index.js';
import { adviceForUnreadable } from '../../src/passwords/unreadable-hash.js';
import { assertProperty } from '../support/property.js';

const VECTORS = JSON.parse(
  readFileSync(new URL('../fixtures/password-hashes.json', import.meta.url), 'utf8'),
);
const vector = (source) => VECTORS.find((other) => other.source.includes(source));
const encoderWith = (options?) => new DelegatingPasswordEncoder({ bcryptCost: 5, ...options });
const ALL = ['better-auth', 'passport-local-mongoose', 'aspnet-identity-v2', 'weak-digests', 'plain-text'];

describe.each(VECTORS)('$source', ({ password, hash, options }) => {
  test('logs its user in, and is replaced', async () => {
    const encoder = encoderWith(options);
    expect(await encoder.matches(`!${password}`, hash)).toBe(false);
    const users = new InMemoryUserDetailsManager([{ username: 'ada', password: hash, authorities: [] }]);
    await new UsernamePasswordProvider(users, encoder).authenticate({ username: 'ada', password });

    const stored = users.loadUserByUsername('ada').password;
    if (hash.startsWith('argon2') || Buffer.byteLength(password) > 72) expect(stored).toBe(hash);
    else expect(await new BCryptPasswordEncoder().matches(password, stored)).toBe(true);
  });
});

test.each(VECTORS.filter(({ options }) => options))(
  '$source needs its option',
  async ({ password, hash }) => {
    expect(await encoderWith().matches(password, hash)).toBe(false);
  },
);

test('one opt-in turns on no other, and the advice names the right one', () => {
  for (const { hash, options } of VECTORS.filter(({ options }) => ALL.includes(options?.alsoRead?.[0]))) {
    expect(ALL.filter((name) => encoderWith({ alsoRead: [name] }).canRead(hash))).toEqual(options.alsoRead);
    expect(adviceForUnreadable(hash)).toContain(`alsoRead: ['${options.alsoRead[0]}']`);
  }
});

test("Django's bcrypt is not replaced by a lower cost", () => {
  expect(encoderWith().needsUpgrade(vector('BCryptSHA256').hash.replace('$04$', '$12$'))).toBe(false);
});

describe('truncated passwords', () => {
  const { password, hash } = vector('bcryptjs');
  const options = { allowTruncatedPasswords: true };

  test.each([encoderWith(options), new BCryptPasswordEncoder(4, options)])(
    'match by all of their first 72 bytes, and cannot be set',
    async (encoder) => {
      expect(await encoder.matches(password, hash)).toBe(true);
      expect(await encoder.matches(`${password.slice(0, 71)}!${password.slice(72)}`, hash)).toBe(false);
      expect(await encoder.matches(password.padEnd(1025), hash)).toBe(false);
      await expect(encoder.encode(password)).rejects.toMatchObject({ code: 'ERR_INVALID_PASSWORD' });
    },
  );
});

test.each([encoderWith(), new BCryptPasswordEncoder(5)])('reads a hash given as bytes', async (encoder) => {
  const hash = await new BCryptPasswordEncoder(4).encode('secret');
  for (const bytes of [
    Buffer.from(hash),
    new TextEncoder().encode(hash),
    Buffer.from(hash.padEnd(80, '\0')),
  ]) {
    expect([await encoder.matches('secret', bytes), await encoder.matches('other', bytes)]).toEqual([
      true,
      false,
    ]);
    expect(encoder.needsUpgrade(bytes)).toBe(true);
  }
  expect(await encoder.matches('secret', Buffer.alloc(60))).toBe(false);
});

function aspNet(change) {
  const bytes = Buffer.from(vector('V3 SHA-256').hash, 'base64');
  change(bytes);
  return bytes.toString('base64');
}

test.each([
  vector('PBKDF2PasswordHasher').hash.replace(/\$\d+\$/, () => '$10000001$'),
  vector('PBKDF2PasswordHasher').hash.replace(/\$\d+\$/, () => '$0$'),
  vector('PBKDF2PasswordHasher').hash.replace(/[^$]+$/, ''),
  vector('pbkdf2:sha512').hash.replace('sha512:1000', 'sha1:2500001'),
  vector('pbkdf2:sha512').hash.replace('sha512', 'sha3'),
  ...['524288:8:1', '32768:8:65', '32767:8:1', '2:999:1', '32768:0:1'].map((settings) =>
    vector('hashlib.scrypt').hash.replace('32768:8:1', settings),
  ),
  vector('test_hashers').hash.replace('16384', '999999999'),
  vector('Argon2').hash.replace('m=8192', 'm=262145'),
  vector('BCryptSHA256').hash.replace('$04$', '$17$'),
  aspNet((bytes) => bytes.writeUInt32BE(2 ** 32 - 1, 5)),
  aspNet((bytes) => bytes.writeUInt32BE(3, 1)),
  aspNet((bytes) => bytes.writeUInt32BE(47, 9)),
  aspNet((bytes) => bytes.writeUInt32BE(2 ** 32 - 1, 9)),
  ...['{noop}', '{MD5}', '{ldap}{SSHA}', '{ldap}password', 'sha1$salt$', 'password', 'AQAAAA=='],
  `{noop}${'x'.repeat(5000)}`,
])('does no work for the malformed or too costly hash %#', (hash) => {
  expect(encoderWith({ alsoRead: ALL }).canRead(hash)).toBe(false);
});

test('a damaged hash never throws, and never matches a wrong password', async () => {
  const encoder = encoderWith({ alsoRead: ALL });
  const cheap = VECTORS.filter(({ source }) => /V2|V3 SHA-(1|512)|slappasswd|Digest|MD5|:1000/.test(source));
  const edit = [fc.nat(100), fc.nat(60), fc.stringMatching(/^[$:={}A]{0,2}$/)];
  await assertProperty(
    fc.asyncProperty(fc.constantFrom(...cheap), ...edit, async ({ hash }, at, length, text) => {
      expect(await encoder.matches('wrong', hash.slice(0, at) + text + hash.slice(at + length))).toBe(false);
    }),
    300,
  );
});

test('a failure takes the same work for an imported, an unreadable and an unknown user', async () => {
  const encoder = encoderWith({ alsoRead: ALL });
  const hashes = {
    ...Object.fromEntries(Array.from({ length: 9 }, (_, index) => [`odd${index}`, `{odd${index}}x`])),
    plain: '{noop}secret',
    dotnet: vector('V2').hash,
    flask: vector('pbkdf2:sha512').hash,
  };
  const provider = new UsernamePasswordProvider(
    {
      loadUserByUsername: (username) =>
        hashes[username] ? { username, password: hashes[username], authorities: [] } : null,
      sampleHashes: () => Object.values(hashes).map((hash) => Buffer.from(hash)),
    },
    encoder,
  );
  const matches = vi.spyOn(encoder, 'matches');
  for (const username of ['nobody', 'odd0', 'plain', 'dotnet', 'flask']) {
    matches.mockClear();
    await expect(provider.authenticate({ username, password: 'wrong' })).rejects.toMatchObject({
      status: 401,
    });
    expect(matches.mock.calls.map(([, hash]) => encoder.storedHashOf(hash).parameters).sort()).toEqual([
      'bcrypt 5',
      'digest',
      'pbkdf2 sha1 1000 32',
      'pbkdf2 sha512 1000 64',
    ]);
  }
});

const SPRING = { format: 'spring-pbkdf2', algorithm: 'sha256', iterations: 1000, saltLength: 16 };

test.each([
  ['better-auth', 'must be a list'],
  [['betterauth'], "Did you mean 'better-auth'?"],
  [['constructor'], 'has no format'],
  [[null], 'has no format'],
  [[{ ...SPRING, iterations: undefined }], 'iterations must be'],
  [[{ ...SPRING, iterations: 10_000_001 }], 'at most 10000000'],
  [[{ ...SPRING, hashWidth: 32 }], '16 whole bytes'],
  [[{ ...SPRING, algorithm: 'md5' }], 'has no digest'],
  [[{ ...SPRING, id: '{pbkdf2}' }], 'between the braces'],
  [[{ ...SPRING, secret: undefined }], 'environment variable'],
  [[{ format: 'passport-local-mongoose', keyLen: 64 }], "Did you mean 'keylen'?"],
])('rejects alsoRead: %j', (alsoRead, message) => {
  expect(() => encoderWith({ alsoRead })).toThrow(message);
});
