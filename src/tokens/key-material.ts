import {
  createPrivateKey,
  createPublicKey,
  createSecretKey,
  KeyObject,
  sign,
  verify,
  type JsonWebKey,
} from 'node:crypto';
import { isUint8Array } from 'node:util/types';
import { ConfigurationError } from '../core/errors.js';
import { warnOnce } from '../core/warnings.js';
import { keyProblem } from './key-problem.js';
import { orNothing, textOf, unwrapKey } from './pasted-key.js';

/** A KeyObject, a JWK, or the text or bytes of a key. */
export type KeyInput = string | Uint8Array | JsonWebKey | KeyObject;

/** Half of a key pair, in a form that Node can parse if it is valid. */
export type TidyKey = string | JsonWebKey | KeyObject;

export function secretAdvice(bytes: number): string {
  return `Make one with: node -e "console.log(crypto.randomBytes(${bytes}).toString('base64url'))"`;
}

/** A secret is never tidied: other bytes would invalidate the tokens that it has signed. */
export function readSecret(place: string, input: KeyInput): KeyObject {
  const key = orNothing(() => {
    if (input instanceof KeyObject) return input;
    if (isTextOrBytes(input)) return createSecretKey(Buffer.from(input));
    if (input.k === undefined) return createPublicKey({ key: input, format: 'jwk' });
    return createSecretKey(input.k, 'base64url');
  });
  if (!key) throw new ConfigurationError(`${place} must be text, bytes, an 'oct' JWK or a secret KeyObject.`);
  const bytes = key.type === 'secret' ? key.export() : undefined;
  const inner = bytes && unwrapKey(bytes);
  // Anyone who knows a public key could sign with it as a secret.
  if (!bytes || bytes.includes('-----BEGIN') || isPublic(inner)) {
    throw new ConfigurationError(`${place} is half of a key pair. Pass it as privateKey or publicKey.`);
  }
  if (typeof inner === 'string' || inner?.kty !== undefined) {
    warnOnce(
      'PORTCULLIS_KEY_AS_SECRET',
      `${place} is an encoded key, but its text is what signs tokens. Pass a private key as privateKey, ` +
        "and an 'oct' JWK as an object. Either change invalidates the current tokens.",
      place,
    );
  }
  return key;
}

export function tidyKey(input: KeyInput | undefined): TidyKey | undefined {
  return isTextOrBytes(input) ? (unwrapKey(input) ?? textOf(Buffer.from(input))) : input;
}

export function readPrivateKey(place: string, input: TidyKey): KeyObject {
  const key = input instanceof KeyObject ? input : orNothing(() => createPrivateKey(source(input)));
  if (key?.type === 'private') return key;
  const problem = publicKeyOf(input)
    ? 'It is a public key or a certificate. To only verify tokens, pass it as publicKey.'
    : problemOf(input);
  throw new ConfigurationError(`${place} must be a private key: PEM, DER, a JWK or a KeyObject. ${problem}`);
}

export function readPublicKey(place: string, input: TidyKey): KeyObject {
  const key = publicKeyOf(input);
  if (key) return key;
  throw new ConfigurationError(
    `${place} must be a public key: PEM, DER, a certificate, a JWK or a KeyObject. ${problemOf(input)}`,
  );
}

/** Signs and verifies, since the halves of one JWK can disagree too. */
export function isPair(privateKey: KeyObject, publicKey: KeyObject): boolean {
  if (privateKey.asymmetricKeyType !== publicKey.asymmetricKeyType) return false;
  const hash = privateKey.asymmetricKeyType === 'ed25519' ? null : 'sha256';
  const probe = Buffer.from('probe');
  return verify(hash, probe, publicKey, sign(hash, probe, privateKey));
}

/** Judges by form, so that a public key counts even if Node cannot use it. */
function isPublic(key: string | JsonWebKey | undefined): boolean {
  if (typeof key === 'string') return !/PRIVATE KEY|\b[dk]\W*:/.test(key);
  if (Array.isArray(key?.keys)) return key.keys.some(isPublic);
  return key?.kty !== undefined && key.d === undefined && key.k === undefined;
}

function publicKeyOf(input: TidyKey): KeyObject | undefined {
  if (!(input instanceof KeyObject)) return orNothing(() => createPublicKey(source(input)));
  return input.type === 'public' ? input : orNothing(() => createPublicKey(input));
}

function problemOf(input: TidyKey): string {
  return keyProblem(input instanceof KeyObject ? { kty: 'oct' } : input);
}

function isTextOrBytes(input: unknown): input is string | Uint8Array {
  return typeof input === 'string' || isUint8Array(input);
}

function source(input: string | JsonWebKey) {
  return typeof input === 'string' ? input : ({ key: input, format: 'jwk' } as const);
}
