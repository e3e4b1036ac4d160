import type { MaybePromise } from '../core/maybe-promise.js';
import { AttemptGate, tooManyFailures, type Counts } from './attempt-gate.js';
import { openCounters } from './counters.js';
import { addressBudget, charge, AttemptHistory, type Budget } from './attempt-history.js';

import { readAllowances, type Allowances, type ThrottleOptions } from './throttle-options.js';
import type { ThrottleCount, ThrottleStore } from './throttle-store.js';

const PASSWORD = 'password';
const KNOWN_USERS_FACTOR = 10;

interface Guess {
  readonly mechanism: string;
  readonly username?: string | undefined;
  readonly address?: string | undefined;
}

/** Limits failed logins. It never asks whether a name exists, so known and unknown names are treated the same. */
export class LoginThrottle {
  readonly #allowances: Allowances;
  readonly #counters: ThrottleStore;
  readonly #gate: AttemptGate;

  constructor(options: ThrottleOptions) {
    this.#allowances = readAllowances(options);
    this.#counters = openCounters('throttle.store', options.store);
    this.#gate = new AttemptGate(this.#counters);
  }

  /** Runs `logIn` if the limits allow, and counts each error of it that `isGuess`. */
  async run<T>(
    { mechanism, username, address }: Guess,
    logIn: () => MaybePromise<T>,
    isGuess: (error: unknown) => boolean,
  ): Promise<T> {
    // Each mechanism has its own counters. Otherwise a correct password would clear the count of wrong codes.
    const scope = mechanism === PASSWORD ? [] : [mechanism];
    const record = typeof username === 'string' ? this.#record(username, address, scope) : undefined;
    const { account, address: everyone } = this.#allowances;
    // A code that names nobody is a guess at every account at once.
    const ofOneAddress =
      record || mechanism === PASSWORD || everyone.limit < account.limit ? everyone : account;
    const ofStrangers = address === undefined ? [] : [addressBudget(ofOneAddress, address, scope)];
    // People who have logged in from an address have their own budget there, which strangers cannot use up.
    const wider = { ...everyone, limit: everyone.limit * KNOWN_USERS_FACTOR };
    const ofKnown =
      record && address !== undefined ? [addressBudget(wider, address, ['known users', ...scope])] : [];
    let ofAddress = ofStrangers;
    const read = async () => {
      const addressKeys = [...ofStrangers, ...ofKnown].map(({ key }) => key);
      const counts = await this.#readAll([...(record?.keys ?? []), ...addressKeys]);
      ofAddress = record?.isKnown(counts) ? ofKnown : ofStrangers;
      return { counts, limits: [...(record?.budgets(counts) ?? []), ...ofAddress] };
    };

    // The gate sees only this process. Others may use up a budget during the check, and then the answer is 429
    // for a right and a wrong password alike.
    return this.#gate.run(read, async () => {
      let result: T;
      try {
        result = await logIn();
      } catch (error) {
        if (!isGuess(error)) throw error;
        const charges = ofAddress.map((budget) => charge(this.#counters, budget));
        refuseFor(await Promise.all([record?.fail() ?? 0, ...charges]));
        throw error;
      }
      const { counts, limits } = await read();
      refuseFor(limits.map((budget) => waitFor(budget, counts)));
      await record?.succeed(counts);
      return result;
    });
  }

  unlock(username: string, address: string | undefined): Promise<void> {
    return this.#record(username, address, []).unlock();
  }

  #record(username: string, address: string | undefined, scope: string[]): AttemptHistory {
    return new AttemptHistory(this.#counters, this.#allowances, username, address, scope);
  }

  async #readAll(keys: string[]): Promise<Counts> {
    return new Map(await Promise.all(keys.map(async (key) => [key, await this.#counters.get(key)] as const)));
  }
}

function waitFor({ key, limit }: Budget, counts: Counts): number {
  const { count, resetInMs } = counts.get(key) as ThrottleCount;
  return count >= limit ? Math.max(1, resetInMs) : 0;
}

function refuseFor(waitsMs: number[]): void {
  const longest = Math.max(0, ...waitsMs);
  if (longest > 0) throw tooManyFailures(longest);
}
