import { createHmac, createSecretKey, generateKeyPairSync, randomBytes, X509Certificate } from 'node:crypto';
import { describe, expect, test, vi } from 'vitest';
import { SigningKey } from '../../src/tokens/signing-key.js';

// Made by `openssl req -x509 -newkey ed25519`. Its dates do not matter to its key.
const CERTIFICATE = `-----BEGIN CERTIFICATE-----
MIIBQjCB9aADAgECAhRUX0/7XUGMI3A+54EmBxvfCSOXxjAFBgMrZXAwFzEVMBMG
A1UEAwwMZXhhbXBsZS50ZXN0MB4XDTI2MTIyMDAwNDEzMFoXDTI2MTIyMTAwNDEz
MFowFzEVMBMGA1UEAwwMZXhhbXBsZS50ZXN0MCowBQYDK2VwAyEAZenFL12dEUoi
z6f5Qsd8sdzCNiOYWSui8XM7Y+bM5RmjUzBRMB0GA1UdDgQWBBRjfkzMuwc+iBZD
1YfMExIRDtLsRTAfBgNVHSMEGDAWgBRjfkzMuwc+iBZD1YfMExIRDtLsRTAPBgNV
HRMBAf8EBTADAQH/MAUGAytlcANBAIWZnYhTjqV2y943UEMEQ/NcQRkFffpT3RVZ
Pd2t3va25b1xFS9umsa7TYbQ7wnG+IBGJFl9VOtFfkfgrFfKzgk=
-----END CERTIFICATE-----
`;
const PAIRS = {
  rsa: generateKeyPairSync('rsa', { modulusLength: 2048 }),
  ec: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  ed25519: generateKeyPairSync('ed25519'),
};

const read = (options) => new SigningKey('jwt()', options);
const base64 = (data) => Buffer.from(data).toString('base64');
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const bodyOf = (pem) => pem.replace(/-----.*-----/g, '').trim();

const ANY_TEXT = {
  'as it is': (text) => text,
  'as bytes': (text) => new TextEncoder().encode(text),
  'with literal \\n': (text) => text.replaceAll('\n', '\\n'),
  'with literal \\\\r\\\\n': (text) => text.replaceAll('\n', '\\\\r\\\\n'),
  'in single quotes': (text) => `'${text}'`,
  'as a JSON string': (text) => JSON.stringify(text),
  'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
  'on one line with spaces': (text) => text.replaceAll('\n', ' '),
  'on one line': (text) => text.replaceAll('\n', ''),
  indented: (text) => text.replace(/^/gm, '    '),
  'after a byte-order mark': (text) => `\uFEFF${text}`,
  'in UTF-16': utf16,
  'in big-endian UTF-16': (text) => utf16(text).swap16(),
  'in UTF-16 read as UTF-8': (text) => utf16(text).toString(),
  'URL-encoded': encodeURIComponent,
  'in Base64': base64,
  'in wrapped, quoted Base64': (text) => `"${base64(text).replace(/.{76}/g, '$&\n')}"\n`,
  'in Base64 twice': (text) => base64(base64(text)),
};
const PEM_ONLY = {
  'with \\n that lost its backslash': (pem) => pem.replaceAll('\n', 'n'),
  'without BEGIN and END': bodyOf,
  'as DER': (pem) => Buffer.from(bodyOf(pem), 'base64'),
  'as DER in base64url': (pem) => Buffer.from(bodyOf(pem), 'base64').toString('base64url'),
  'as DER in hex': (pem) => Buffer.from(bodyOf(pem), 'base64').toString('hex'),
};

/** Each text of a key that `spell` applies to, with the key. */
function textsOf(spelling, half) {
  const types = { publicKey: { rsa: ['pkcs1'] }, privateKey: { rsa: ['pkcs1'], ec: ['sec1'] } }[half];
  return Object.entries(PAIRS).flatMap(([kind, { [half]: key }]) =>
    [half === 'publicKey' ? 'spki' : 'pkcs8', ...(types[kind] ?? [])]
      .map((type) => key.export({ type, format: 'pem' }))
      .concat(spelling in ANY_TEXT ? JSON.stringify(key.export({ format: 'jwk' }), null, 2) : [])
      .map((text) => [text, key]),
  );
}

describe.each(Object.entries({ ...ANY_TEXT, ...PEM_ONLY }))('a key %s', (spelling, spell) => {
  const publicTexts = [
    ...textsOf(spelling, 'publicKey'),
    [CERTIFICATE, new X509Certificate(CERTIFICATE).publicKey],
  ];

  test('is read as the same key', () => {
    for (const [text, key] of textsOf(spelling, 'privateKey')) {
      expect(read({ privateKey: spell(text) })).toMatchObject({
        canSign: true,
        kid: read({ publicKey: key }).kid,
      });
    }
    for (const [text, key] of publicTexts) {
      expect(read({ publicKey: spell(text) }).kid).toBe(read({ publicKey: key }).kid);
    }
  });

  test('is never a secret if it is public', () => {
    for (const [text] of publicTexts) {
      const bytes = Buffer.from(spell(text));
      for (const secret of [
        spell(text),
        createSecretKey(bytes),
        { kty: 'oct', k: bytes.toString('base64url') },
      ]) {
        expect(() => read({ secret })).toThrow('half of a key pair');
      }
    }
  });
});

const { privateKey, publicKey } = PAIRS.ec;
const pem = privateKey.export({ type: 'pkcs8', format: 'pem' });
const jwk = publicKey.export({ format: 'jwk' });
const OPENSSH = `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${'A'.repeat(43)} ada`;

test('a JWK as text keeps its kid, also as the only key of a set', () => {
  for (const json of [{ ...jwk, kid: 'één' }, { keys: [{ ...jwk, kid: 'één' }] }]) {
    expect(read({ publicKey: utf16(JSON.stringify(json)) }).kid).toBe('één');
  }
});

test('one file can have a certificate and a private key', () => {
  expect(read({ privateKey: `Bag Attributes\n${CERTIFICATE}${pem}` }).kid).toBe(read({ publicKey }).kid);
});

test.each([
  jwk,
  JSON.stringify({ keys: [jwk, jwk] }),
  JSON.stringify(jwk).replaceAll('"', ''),
  JSON.stringify(jwk).replace('}', ',}'),
  OPENSSH,
  base64(OPENSSH),
  base64(CERTIFICATE.slice(0, 200)),
])('the public key %# is no secret either', (secret) => {
  expect(() => read({ secret })).toThrow('half of a key pair');
});

test('a secret keeps its exact bytes, with a warning if it is an encoded key', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const random = randomBytes(32);
  const plain = [random, random.toString('hex'), `"${base64(random)}\\n"`, `{${base64(random)}}`];
  for (const secret of [...plain, base64(pem), JSON.stringify({ kty: 'oct', k: base64(random) })]) {
    expect(warn).toHaveBeenCalledTimes(typeof secret === 'string' && secret.includes('"kty"') ? 1 : 0);
    const signature = await crypto.subtle.sign('HMAC', await read({ secret }).forSigning(), Buffer.from('a'));
    expect(Buffer.from(signature)).toEqual(createHmac('sha256', secret).update('a').digest());
  }
  expect(warn.mock.calls[0][1].code).toBe('PORTCULLIS_KEY_AS_SECRET');
  warn.mockRestore();
});

const encrypted = (type) =>
  privateKey.export({ type, format: 'pem', cipher: 'aes-128-cbc', passphrase: 'x' });

test.each([
  ['', 'It is empty'],
  ['undefined', 'It is empty'],
  [null, 'It is empty'],
  ['${JWT_KEY}', 'name of a variable'],
  ['keys/private.pem', 'file name'],
  ['/run/secrets/jwt', 'file name'],
  [pem.split('\n')[0], 'no END line'],
  [pem.replace(/\n.{10}/, '\n'), 'damaged'],
  [encrypted('pkcs8'), 'encrypted'],
  [encrypted('sec1'), 'encrypted'],
  [pem.replaceAll('PRIVATE', 'OPENSSH PRIVATE'), 'OpenSSH format'],
  [OPENSSH, 'OpenSSH public key'],
  [CERTIFICATE, 'pass it as publicKey'],
  [JSON.stringify(jwk).replaceAll('"', ''), 'not valid JSON'],
  [JSON.stringify({ keys: [jwk, jwk] }), 'JWK Set'],
  [{ ...jwk, x: undefined }, 'missing or damaged member'],
  [createSecretKey(Buffer.alloc(32)), 'Pass it as secret'],
  [Promise.resolve(pem), 'Await it'],
  [bodyOf(pem).slice(0, 80), 'cut short'],
])('names what is wrong with key %#, and quotes none of it', (input, cause) => {
  expect(() => read({ privateKey: input })).toThrow(cause);
  expect(() => read({ privateKey: input })).not.toThrow(/[\w+/]{24}/);
});

test.each(['ssh-rsa', 'ecdsa-sha2-nistp256', 'ecdsa-sha2-nistp521'])(
  'an OpenSSH public key of the type %s is not accepted as a secret',
  (type) => {
    const secret = `${type} ${base64(`\0\0\0${String.fromCharCode(type.length)}${type}${'k'.repeat(64)}`)} ada`;
    expect(() => read({ secret })).toThrow('half of a key pair');
  },
);
