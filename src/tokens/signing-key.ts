import { createPublicKey, hkdfSync, subtle, type JsonWebKey, type KeyObject, createHash } from 'node:crypto';
import type { CryptoKey, JWK } from 'jose';
import { ConfigurationError } from '../core/errors.js';
import { isPlainObject } from '../core/frozen-copy.js';
import {
  isPair,
  readPrivateKey,
  readPublicKey,
  readSecret,
  secretAdvice,
  tidyKey,
  type KeyInput,
  type TidyKey,
} from './key-material.js';
import { loadJose } from './load-jose.js';

const ALGORITHMS = ['HS256', 'HS384', 'HS512', 'RS256', 'ES256', 'EdDSA'] as const;

/** The algorithms that can sign access tokens. */
export type JwtAlgorithm = (typeof ALGORITHMS)[number];

/** A secret or a key pair that signs and verifies access tokens. */
export interface JwtKey {
  /** For HS256, HS384 and HS512: at least 32, 48 and 64 bytes. Text counts as its UTF-8 bytes. */
  secret?: KeyInput | undefined;
  /** For RS256, ES256 and EdDSA: PEM, DER or a JWK, as is or in Base64. Quotes and `\n` escapes are fine. */
  privateKey?: KeyInput | undefined;
  /** A public key or a certificate. Alone, it verifies tokens and signs none. */
  publicKey?: KeyInput | undefined;
  /** Defaults to HS256 for a secret, and otherwise to what the key is for. */
  algorithm?: JwtAlgorithm | undefined;
  /** Defaults to a JWK's own, or else to a public key's RFC 7638 thumbprint. */
  kid?: string | undefined;
}

export const KEY_OPTIONS = ['secret', 'privateKey', 'publicKey', 'algorithm', 'kid'] as const;

/** One checked key, pinned to one algorithm. */
export class SigningKey {
  readonly algorithm: JwtAlgorithm;
  readonly kid: string | undefined;
  readonly publicJwk: JsonWebKey | undefined;
  /** The result of `forVerifying`, once it has resolved. */
  imported: CryptoKey | undefined;
  readonly #thumbprint: string | undefined;
  readonly #derived = new Map<string, string | undefined>();
  readonly #signer: KeyObject | undefined;
  readonly #verifier: KeyObject;
  #forSigning: Promise<CryptoKey> | undefined;
  #forVerifying: Promise<CryptoKey> | undefined;

  constructor(place: string, given: JwtKey) {
    const options = {
      secret: given.secret,
      privateKey: tidyKey(given.privateKey),
      publicKey: tidyKey(given.publicKey),
    };
    const jwk = [options.secret, options.privateKey, options.publicKey].find(isPlainObject) as
      JWK | undefined;
    const { algorithm = jwk?.alg as JwtAlgorithm | undefined, kid = jwk?.kid } = given;
    if (algorithm !== undefined && !ALGORITHMS.includes(algorithm)) {
      throw new ConfigurationError(`${place} algorithm must be one of ${ALGORITHMS.join(', ')}.`);
    }
    if (kid !== undefined && (typeof kid !== 'string' || kid === '')) {
      throw new ConfigurationError(`${place} kid must be a non-empty string.`);
    }
    const isSecret = options.privateKey === undefined && options.publicKey === undefined;
    const read = isSecret ? secretOf(place, options, algorithm) : pairOf(place, options, algorithm);
    this.algorithm = read.algorithm;
    this.#signer = read.signer;
    this.#verifier = read.verifier;

    const members = isSecret ? undefined : read.verifier.export({ format: 'jwk' });
    this.#thumbprint = members && thumbprintOf(members);
    this.kid = kid ?? this.#thumbprint;
    this.publicJwk = members && { ...members, kid: this.kid, alg: this.algorithm, use: 'sig' };
  }

  get canSign(): boolean {
    return this.#signer !== undefined;
  }

  isSameAs(other: SigningKey): boolean {
    return this.#verifier.equals(other.#verifier);
  }

  /** A key for another use, which reveals nothing of this one. Undefined for a public key. */
  derive(use: string): string | undefined {
    if (this.#derived.has(use)) return this.#derived.get(use);
    const { k, d } = this.#signer?.export({ format: 'jwk' }) ?? {};
    const secret = k ?? d;
    const derived = secret && Buffer.from(hkdfSync('sha256', secret, '', use, 32)).toString('base64url');
    this.#derived.set(use, derived);
    return derived;
  }

  /** The thumbprint counts too, so that giving a key a name logs nobody out. */
  fits({ alg, kid }: { alg?: unknown; kid?: unknown }): boolean {
    if (alg !== this.algorithm) return false;
    return kid === undefined || this.kid === undefined || kid === this.kid || kid === this.#thumbprint;
  }

  forSigning(): Promise<CryptoKey> {
    return (this.#forSigning ??= this.#import(this.#signer as KeyObject));
  }

  forVerifying(): Promise<CryptoKey> {
    return (this.#forVerifying ??= this.#import(this.#verifier).then((key) => (this.imported = key)));
  }

  // Given a secret as bytes, jose would import it anew for every token.
  async #import(key: KeyObject): Promise<CryptoKey> {
    if (key.type !== 'secret') {
      const { importJWK } = await loadJose();
      return importJWK(key.export({ format: 'jwk' }), this.algorithm) as Promise<CryptoKey>;
    }
    const hash = `SHA-${this.algorithm.slice(2)}`;
    return subtle.importKey('raw', key.export(), { name: 'HMAC', hash }, false, ['sign', 'verify']);
  }
}

function secretOf(place: string, { secret }: JwtKey, algorithm: JwtAlgorithm = 'HS256') {
  if (!algorithm.startsWith('HS')) {
    throw new ConfigurationError(`${place} algorithm ${algorithm} needs a privateKey or a publicKey.`);
  }
  const bytes = Number(algorithm.slice(2)) / 8;
  if (secret == null || secret === '') {
    throw new ConfigurationError(
      `${place} has no secret, privateKey or publicKey. Is its environment variable set? ${secretAdvice(bytes)}`,
    );
  }
  const key = readSecret(`${place} secret`, secret);
  if ((key.symmetricKeySize ?? 0) < bytes) {
    throw new ConfigurationError(
      `${place} secret is too short: ${algorithm} needs ${bytes * 8} bits (${bytes} bytes). ${secretAdvice(bytes)}`,
    );
  }
  return { algorithm, signer: key, verifier: key };
}

function pairOf(
  place: string,
  options: { secret?: unknown; privateKey?: TidyKey; publicKey?: TidyKey },
  wanted: JwtAlgorithm | undefined,
) {
  const { secret, privateKey, publicKey } = options;
  if (secret !== undefined) {
    throw new ConfigurationError(`${place} takes a secret or a key pair. To use both, list them in keys.`);
  }
  const signer = privateKey === undefined ? undefined : readPrivateKey(`${place} privateKey`, privateKey);
  const verifier =
    publicKey === undefined
      ? createPublicKey(signer as KeyObject)
      : readPublicKey(`${place} publicKey`, publicKey);
  const algorithm = algorithmOf(place, signer ?? verifier);
  if (wanted !== undefined && wanted !== algorithm) {
    throw new ConfigurationError(`${place} algorithm is ${wanted}, but the key is for ${algorithm}.`);
  }
  if (signer && !isPair(signer, verifier)) {
    throw new ConfigurationError(
      `${place} privateKey and publicKey are not a pair. The privateKey is enough.`,
    );
  }
  return { algorithm, signer, verifier };
}

function algorithmOf(place: string, key: KeyObject): JwtAlgorithm {
  const { modulusLength = 0, namedCurve } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === 'rsa' && modulusLength >= 2048) return 'RS256';
  if (key.asymmetricKeyType === 'ec' && namedCurve === 'prime256v1') return 'ES256';
  if (key.asymmetricKeyType === 'ed25519') return 'EdDSA';
  throw new ConfigurationError(
    `${place} needs an RSA key of 2048 bits or more, a P-256 key or an Ed25519 key. ` +
      'Make one with: openssl genpkey -algorithm ed25519',
  );
}

// jose's own is asynchronous. Node exports exactly the members that RFC 7638 hashes.
function thumbprintOf(members: JsonWebKey): string {
  return createHash('sha256')
    .update(JSON.stringify(members, Object.keys(members).sort()))
    .digest('base64url');
}
