import type { JsonWebKey } from 'node:crypto';
import type { JWTHeaderParameters } from 'jose';
import * as base64url from 'jose/base64url';
import { ConfigurationError } from '../core/errors.js';
import { checkOptions } from '../core/options.js';
import { KEY_OPTIONS, SigningKey, type JwtKey } from './signing-key.js';

/** The keys in force. All of them verify, and the first that can sign does. */
export class KeyRing {
  readonly keys: readonly SigningKey[];
  readonly signer: SigningKey | undefined;
  /** The header of the signer's tokens, and the text that they start with. Nearly every token has it. */
  readonly ownHeader: { readonly fields: JWTHeaderParameters; readonly prefix: string } | undefined;

  constructor(keys: readonly SigningKey[]) {
    this.keys = keys;
    this.signer = keys.find((key) => key.canSign);
    const fields = this.signer && { alg: this.signer.algorithm, typ: 'JWT', kid: this.signer.kid };
    this.ownHeader = fields && { fields, prefix: `${base64url.encode(JSON.stringify(fields))}.` };
  }

  static of(place: string, list: readonly JwtKey[]): KeyRing {
    if (!Array.isArray(list) || list.length === 0) {
      throw new ConfigurationError(`${place} must be a list of one or more keys, such as [{ kid, secret }].`);
    }
    const keys = list.map((options: JwtKey, index) => {
      checkOptions(`${place}[${index}]`, options, KEY_OPTIONS);
      return new SigningKey(`${place}[${index}]`, options);
    });
    const kids = keys.map((key) => key.kid);
    if (keys.length > 1 && (kids.includes(undefined) || new Set(kids).size < kids.length)) {
      throw new ConfigurationError(`${place} must give each key a kid of its own.`);
    }
    return new KeyRing(keys);
  }

  jwks(): { keys: JsonWebKey[] } {
    return { keys: this.keys.flatMap(({ publicJwk }) => (publicJwk ? [{ ...publicJwk }] : [])) };
  }
}
