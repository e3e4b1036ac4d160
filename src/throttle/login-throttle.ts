import type { MaybePromise } from '../core/maybe-promise.js';
import { AttemptGate, tooManyFailures } from './attempt-gate.js';
import { openCounters } from './counters.js';
import { addressBudget, charge, AttemptHistory, type Budget } from './attempt-history.js';

import { readAllowances, type Allowances, type ThrottleOptions } from './throttle-options.js';
import type { ThrottleStore } from './throttle-store.js';

/** Limits failed logins. It never asks whether a name exists, so known and unknown names fare alike. */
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
    { username, address }: { readonly username?: unknown; readonly address?: string | undefined },
    logIn: () => MaybePromise<T>,
    isGuess: (error: unknown) => boolean,
  ): Promise<T> {
    const record = typeof username === 'string' ? this.#record(username, address) : undefined;
    const ofAddress = address === undefined ? [] : [addressBudget(this.#allowances, address)];
    const budgets = async () => [...((await record?.budgets()) ?? []), ...ofAddress];

    // The gate sees only this process. Others may use up a budget during the check, and then the answer is 429
    // for a right and a wrong password alike.
    return this.#whenAdmitted(await budgets(), async () => {
      let result: T;
      try {
        result = await logIn();
      } catch (error) {
        if (!isGuess(error)) throw error;
        const charges = ofAddress.map((budget) => charge(this.#counters, budget));
        refuseFor(await Promise.all([record?.fail() ?? 0, ...charges]));
        throw error;
      }
      refuseFor(await Promise.all((await budgets()).map((budget) => this.#waitFor(budget))));
      await record?.succeed();
      return result;
    });
  }

  unlock(username: string, address: string | undefined): Promise<void> {
    return this.#record(username, address).unlock();
  }

  #record(username: string, address: string | undefined): AttemptHistory {
    return new AttemptHistory(this.#counters, this.#allowances, username, address);
  }

  // Every attempt takes its gates in the same order, so no two can wait for each other.
  #whenAdmitted<T>([budget, ...rest]: Budget[], attempt: () => Promise<T>): Promise<T> {
    return budget
      ? this.#gate.run(budget.key, budget.limit, () => this.#whenAdmitted(rest, attempt))
      : attempt();
  }

  async #waitFor({ key, limit }: Budget): Promise<number> {
    const { count, resetInMs } = await this.#counters.get(key);
    return count >= limit ? Math.max(1, resetInMs) : 0;
  }
}

function refuseFor(waitsMs: number[]): void {
  const longest = Math.max(0, ...waitsMs);
  if (longest > 0) throw tooManyFailures(longest);
}
