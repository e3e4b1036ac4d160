import { hash } from 'node:crypto';
import { callStore } from '../../core/call-store.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { addressKey } from '../../throttle/address-key.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import type { RefreshTokenStore, TokenFamily } from '../../tokens/refresh-token-store.js';
import { seal, unseal } from '../../tokens/sealed-text.js';
import type { Assertion } from './assertion.js';

const LIFETIME = 600_000;
/** Anyone can start a sign-on. A flood from one address pushes out only the sign-ons that share its bucket. */
const BUCKETS = 32;
const MAX_PER_BUCKET = 400;
const [STARTED, ANSWERED, TAKEN] = [0, 1, 2];

/** The outcome of checking a provider's response. */
export type Outcome = { readonly assertion: Assertion } | { readonly problem: string };

/**
 * The sign-ons of one provider that are under way, by their RelayState. Each step is an atomic change of the record,
 * so it happens once across all instances. A record that the store has lost only fails its sign-on.
 */
export class PendingSignOns {
  constructor(
    private readonly store: RefreshTokenStore,
    private readonly callbackUrl: string,
  ) {}

  async start(state: string, address: string | undefined): Promise<void> {
    const bucket = hash('sha256', addressKey(address), 'buffer').readUInt8() % BUCKETS;
    const record = {
      id: this.#idOf(state),
      owner: digest('saml sign-ons', bucket),
      version: STARTED,
      expiresAt: Date.now() + LIFETIME,
      data: '',
    };
    await this.#ask(() => this.store.create(record, MAX_PER_BUCKET));
  }

  /** An XML id may not start with a digit. */
  requestIdOf(state: string): string {
    return `_${digest('saml request', this.callbackUrl, state)}`;
  }

  /**
   * Keeps the outcome, and returns a code that opens it. Only the browser that posted the response learns the code,
   * so whoever starts a sign-on cannot have someone else finish it for them.
   */
  async answer(state: string, judge: () => Promise<Outcome>): Promise<string | undefined> {
    const record = await this.#find(state, STARTED);
    if (!record) return undefined;
    const code = randomText(32);
    const data = seal(code, record.id, JSON.stringify(await judge()));
    return (await this.#advance(record, ANSWERED, data)) ? code : undefined;
  }

  async take(state: string, code: string): Promise<Outcome | undefined> {
    const record = await this.#find(state, ANSWERED);
    const text = record && unseal(code, record.id, record.data);
    if (!record || text === undefined || !(await this.#advance(record, TAKEN, ''))) return undefined;
    await this.#ask(() => this.store.remove(record.id));
    return JSON.parse(text) as Outcome;
  }

  async #find(state: string, version: number): Promise<TokenFamily | undefined> {
    const record = await this.#ask(() => this.store.find(this.#idOf(state)));
    return record?.version === version ? record : undefined;
  }

  async #advance(record: TokenFamily, version: number, data: string): Promise<boolean> {
    return (await this.#ask(() => this.store.replace({ ...record, version, data }, record.version))) === true;
  }

  #idOf(state: string): string {
    return digest('saml sign-on', this.callbackUrl, state);
  }

  #ask<Result>(call: () => MaybePromise<Result>) {
    return callStore('sign-on store', call);
  }
}
