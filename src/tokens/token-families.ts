import { callStore } from '../core/call-store.js';
import { ServiceError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { digest } from './digest.js';
import { OpaqueToken, randomText } from './opaque-token.js';
import type { RefreshTokenStore, TokenFamily } from './refresh-token-store.js';
import { familyKey, userKey, type Revocations } from './revocations.js';
import { dated, follow, lostRotation, withRotation, type Rotation } from './rotations.js';

const STORE = 'refresh token store';
const MAX_ATTEMPTS = 32;

export interface TokenFamiliesOptions {
  /** Such as `refresh` or `remember-me`. A token of one purpose is unknown to every other. */
  readonly purpose: string;
  /** In milliseconds, like the next three. */
  readonly idleTtl: number;
  readonly absoluteTtl: number;
  readonly graceWindow: number;
  readonly retryWindow?: number;
  readonly maxPerUser: number;
  readonly store: RefreshTokenStore;
  readonly revocations: Revocations;
  readonly events?: SecurityEvents | undefined;
  /** What a new family notes about its client, for `list`. */
  readonly clientOf?: () => unknown;
  /** Families that were started until this time are over. */
  readonly cutOff?: () => MaybePromise<number>;
  /** Ends whatever else rests on a family whose token was reused. */
  readonly onReuse?: (familyId: string) => Promise<void>;
}

/** What a family says about the login that it carries. */
export interface Family {
  readonly familyId: string;
  /** Known only while one of the family's tokens is at hand. */
  readonly secret: string;
  readonly username: string;
  /** The user's generation when they logged in. */
  readonly generation: number;
  /** What `start` was given, through JSON. */
  readonly details: unknown;
  /** What `prepare` last returned as `login`, through JSON. Absent in families of version 0.1. */
  readonly login?: unknown;
}

/** The family keeps `login`, and the caller gets all of it back. */
interface Prepared {
  readonly login?: unknown;
}

type Prepare<T> = (family: Family) => T | Promise<T>;

export interface Grant<T> {
  readonly token: string;
  readonly expiresAt: number;
  /** What `prepare` returned. */
  readonly result: T;
}

/** The stored form of `TokenFamily.data`. */
interface State extends Omit<Family, 'familyId' | 'secret'> {
  readonly createdAt: number;
  readonly client?: unknown;
  readonly hash: string;
  readonly rotations: readonly Rotation[];
}

export type ListedFamily = State & Pick<Family, 'familyId'>;

/**
 * Rotating, hashed tokens. `prepare` does whatever may still fail, such as loading the user, before anything is
 * written, so a failure costs the client nothing.
 */
export class TokenFamilies {
  readonly #options: TokenFamiliesOptions;

  constructor(options: TokenFamiliesOptions) {
    this.#options = options;
  }

  async start<T extends Prepared>(
    username: string,
    prepare: Prepare<T>,
    details?: unknown,
  ): Promise<Grant<T>> {
    const { token, result, family } = await this.#prepare(username, prepare, details);
    await this.#create(family);
    return { token: token.text, expiresAt: family.expiresAt, result };
  }

  /** Starts a login that cannot be renewed. It is stored only if `prepare` needs that, or to be listed. */
  async startWithoutToken<T extends Prepared & { readonly needsFamily: boolean }>(
    username: string,
    prepare: Prepare<T>,
    lifetime: number,
  ): Promise<T> {
    const { result, family } = await this.#prepare(username, prepare, undefined);
    if (result.needsFamily || this.#options.clientOf?.())
      await this.#create({ ...family, expiresAt: Date.now() + lifetime });
    return result;
  }

  /** Returns undefined for a token that is malformed, unknown, expired, revoked or reused. */
  async rotate<T extends Prepared>(text: unknown, prepare: Prepare<T>): Promise<Grant<T> | undefined> {
    const presented = OpaqueToken.parse(this.#options.purpose, text);
    if (!presented) return undefined;
    const { familyId } = presented;
    const arrivedAt = Date.now();
    let prepared: { result: T } | undefined;

    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const family = await this.#call((store) => store.find(familyId));
      if (!family || !(arrivedAt < family.expiresAt)) return undefined;
      const state = await callStore(STORE, () => JSON.parse(family.data) as State);
      if (!(arrivedAt < state.createdAt + this.#options.absoluteTtl)) return undefined;

      const { graceWindow, retryWindow = 0 } = this.#options;
      const followed = follow(presented, state.rotations, graceWindow, arrivedAt);
      const isCurrent = followed.hash === state.hash;
      const lost = isCurrent ? undefined : lostRotation(presented, state.rotations, retryWindow, arrivedAt);
      const current = isCurrent ? followed : lost && presented;
      if (!current) return this.#endReused(familyId, state.username).then(() => undefined);
      if (await this.#isRevoked(familyId, state)) return undefined;
      prepared ??= { result: await prepare({ ...state, familyId, secret: presented.familySecret }) };
      const renewed = { ...state, login: prepared.result?.login ?? state.login };

      const next =
        current === presented
          ? await this.#advance(family, renewed, current, lost)
          : { family, state, current };
      if (!next) continue;
      await this.#acknowledge(next.family, next.state);
      return { token: next.current.text, expiresAt: next.family.expiresAt, ...prepared };
    }
    throw new ServiceError(503, `The ${STORE} is too busy.`);
  }

  /** The family that a token names, whether or not it still exists. */
  familyIdOf(text: unknown): string | undefined {
    return OpaqueToken.parse(this.#options.purpose, text)?.familyId;
  }

  /** The login that a family keeps, or undefined if the family is gone. */
  async loginOf(familyId: string): Promise<unknown> {
    const family = await this.#call((store) => store.find(familyId));
    return family && callStore(STORE, () => (JSON.parse(family.data) as State).login);
  }

  async list(username: string): Promise<ListedFamily[]> {
    const stored = (await this.#call((store) => store.list?.(this.#owner(username)))) ?? [];
    const all = stored.map(({ id, data }) => ({ ...(JSON.parse(data) as State), familyId: id }));
    const revoked = await Promise.all(all.map((state) => this.#isRevoked(state.familyId, state)));
    return all.filter((_, index) => !revoked[index]);
  }

  async exists(familyId: string): Promise<boolean> {
    return Boolean(await this.#call((store) => store.find(familyId)));
  }

  async end(familyId: string): Promise<void> {
    await this.#call((store) => store.remove(familyId));
  }

  async endAll(username: string): Promise<void> {
    await this.#call((store) => store.removeAll(this.#owner(username)));
  }

  async #prepare<T extends Prepared>(username: string, prepare: Prepare<T>, details: unknown) {
    const { purpose, revocations } = this.#options;
    const token = OpaqueToken.create(purpose);
    const client = this.#options.clientOf?.();
    const owner = { username, client, generation: await revocations.generationOf(username), details };
    const result = await prepare({ ...owner, familyId: token.familyId, secret: token.familySecret });
    const now = Date.now();
    const state: State = { ...owner, login: result?.login, createdAt: now, hash: token.hash, rotations: [] };
    return { token, result, family: this.#record(token.familyId, 1, state, now) };
  }

  async #create(family: TokenFamily): Promise<void> {
    await this.#call((store) => store.create(family, this.#options.maxPerUser));
  }

  async #isRevoked(familyId: string, { username, generation, createdAt }: State): Promise<boolean> {
    if (createdAt <= ((await this.#options.cutOff?.()) ?? 0)) return true;
    const [user, family] = await this.#options.revocations.find([userKey(username), familyKey(familyId)]);
    return !(family === 0 && this.#options.revocations.isCurrent(generation, user as number));
  }

  /** Returns undefined if another request wrote first. */
  async #advance(old: TokenFamily, oldState: State, token: OpaqueToken, lost: Rotation | undefined) {
    const now = Date.now();
    const salt = randomText(16);
    const current = token.successor(salt);
    const rotation = { from: token.hash, salt, firstAt: lost?.firstAt ?? lost?.at };
    const rotations = withRotation(lost ? [] : oldState.rotations, rotation, this.#options.graceWindow, now);
    const state = { ...oldState, hash: current.hash, rotations };
    const family = this.#record(old.id, old.version + 1, state, now);
    const written = await this.#call((store) => store.replace(family, old.version));
    return written === true ? { family, state, current } : undefined;
  }

  /**
   * Starts the grace window. It takes a second write because the first may land although it timed out: the client
   * then gets a 503 and must be able to retry with its old token, however long the outage lasts.
   */
  async #acknowledge(family: TokenFamily, state: State): Promise<void> {
    if (state.rotations.every(({ at }) => at !== undefined)) return;
    const data = JSON.stringify({ ...state, rotations: dated(state.rotations, Date.now()) });
    try {
      await this.#call((store) =>
        store.replace({ ...family, version: family.version + 1, data }, family.version),
      );
    } catch (error) {
      // The rotation stands, so the client needs its answer. The window starts at the family's next use.
      if (!(error instanceof ServiceError)) throw error;
      this.#options.events?.publish({ type: 'serviceFailure', error });
    }
  }

  async #endReused(familyId: string, username: string): Promise<void> {
    this.#options.events?.publish({ type: 'tokenReuse', username, familyId });
    try {
      await this.#options.onReuse?.(familyId);
    } finally {
      // The owner may never come back, so a thief must lose the family even if the first step failed.
      await this.end(familyId);
    }
  }

  #record(id: string, version: number, state: State, now: number): TokenFamily {
    const expiresAt = Math.min(now + this.#options.idleTtl, state.createdAt + this.#options.absoluteTtl);
    return { id, owner: this.#owner(state.username), version, expiresAt, data: JSON.stringify(state) };
  }

  #owner(username: string): string {
    return digest('owner', this.#options.purpose, username);
  }

  #call<T>(call: (store: RefreshTokenStore) => MaybePromise<T>): MaybePromise<T> {
    return callStore(STORE, () => call(this.#options.store));
  }
}
