import { hash } from 'node:crypto';
import { callStore } from '../../core/call-store.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import { seal, unseal } from '../../tokens/sealed-text.js';
import { signOnExpired } from './provider-errors.js';
import type { Arrival } from './sign-ons.js';

const STORE = 'refresh token store';
const PURPOSE = 'sign-on code';
const LIFETIME = 60_000;
const MAX_PER_USER = 10;

interface Finished {
  readonly provider: string;
  readonly clientId: string;
  /** The PKCE challenge of the client that started the sign-on. */
  readonly challenge: string;
  readonly arrival: Arrival;
}

/** Finished sign-ons that wait for their client. Each is encrypted with its code, which the store never sees. */
export class SignOnCodes {
  constructor(private readonly store: () => RefreshTokenStore) {}

  async issue(finished: Finished): Promise<string> {
    const { issuer, claims } = finished.arrival;
    const code = randomText(32);
    const record = {
      id: digest(PURPOSE, code),
      owner: digest(PURPOSE, issuer, claims.sub),
      version: 1,
      expiresAt: Date.now() + LIFETIME,
      data: seal(code, PURPOSE, JSON.stringify(finished)),
    };
    await callStore(STORE, () => this.store().create(record, MAX_PER_USER));
    return code;
  }

  /** The first try uses the code up, even with a wrong verifier. */
  async redeem(code: string, verifier: string): Promise<Finished> {
    const store = this.store();
    const record = await callStore(STORE, () => store.find(digest(PURPOSE, code)));
    const isFirst =
      record?.version === 1 &&
      Date.now() < record.expiresAt &&
      (await callStore(STORE, () => store.replace({ ...record, version: 2, data: '' }, 1))) === true;
    const text = isFirst ? unseal(code, PURPOSE, record.data) : undefined;
    const finished = text === undefined ? undefined : (JSON.parse(text) as Finished);
    const isVerifier = /^[\w.~-]{43,128}$/.test(verifier);
    if (isVerifier && finished?.challenge === hash('sha256', verifier, 'base64url')) return finished;
    throw signOnExpired();
  }
}
