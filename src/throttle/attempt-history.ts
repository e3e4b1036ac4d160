import { addressKey } from './address-key.js';
import type { Counts } from './attempt-gate.js';
import { counterKey } from './counters.js';
import type { Allowance, Allowances } from './throttle-options.js';
import type { ThrottleStore } from './throttle-store.js';

const DAY_MS = 86_400_000;
const TRUSTED_MS = 30 * DAY_MS;
const SUSPECTED_MS = DAY_MS;

export interface Budget extends Allowance {
  readonly key: string;
}

/** Treats more names as equal than any database does, so that another spelling of a name cannot reset the limit. */
function foldName(name: string): string {
  const decomposed = name.trim().slice(0, 1024).normalize('NFKD').toLowerCase().toUpperCase();
  return decomposed.replace(/[\p{Mark}\p{Default_Ignorable_Code_Point}\p{Control}\s]/gu, '');
}

export function addressBudget(allowance: Allowance, address: string, scope: readonly string[]): Budget {
  return { ...allowance, key: counterKey('address', addressKey(address), ...scope) };
}

/**
 * What the store knows of one name at one address.
 *
 * A plain limit on an account would let anyone lock its owner out. So an address that has logged in to the
 * account is trusted and exempt, and one that has not failed lately draws on a budget that only such first
 * tries use up.
 */
export class AttemptHistory {
  readonly #counters: ThrottleStore;
  readonly #pair: Budget;
  readonly #account: Budget;
  readonly #firstTries: Budget;
  readonly #suspected: string;
  // These two go by the name as typed. 'Ada' may be another user than 'ada', so her login must not make the
  // address trusted for 'ada'.
  readonly #trusted: string;
  readonly #ownFailures: string;

  constructor(
    counters: ThrottleStore,
    allowances: Allowances,
    username: string,
    address: string | undefined,
    scope: readonly string[],
  ) {
    const keyOf = (...parts: string[]): string => counterKey(...parts, ...scope);
    const [name, client] = [foldName(username), addressKey(address)];
    this.#counters = counters;
    this.#pair = { ...allowances.accountAndAddress, key: keyOf('pair', name, client) };
    this.#account = { ...allowances.account, key: keyOf('account', name) };
    this.#firstTries = { ...allowances.account, key: keyOf('first tries', name) };
    this.#suspected = keyOf('suspected', name, client);
    this.#trusted = keyOf('trusted', username, client);
    this.#ownFailures = keyOf('own failures', username, client);
  }

  /** The counters that `budgets` and `succeed` need. They are read together, in one round trip. */
  get keys(): string[] {
    const budgets = [this.#pair, this.#account, this.#firstTries].map(({ key }) => key);
    return [this.#trusted, this.#suspected, this.#ownFailures, ...budgets];
  }

  /** Whether this name has logged in from this address lately. */
  isKnown(counts: Counts): boolean {
    return countIn(counts, this.#trusted) > 0;
  }

  /** The budgets that must have room for an attempt, narrowest first. */
  budgets(counts: Counts): Budget[] {
    return this.#budgetsFor(this.isKnown(counts), countIn(counts, this.#suspected) > 0);
  }

  /** Counts a failure. Returns the milliseconds to wait if it went over a budget, and otherwise 0. */
  async fail(): Promise<number> {
    const [trusted, failuresToday] = await Promise.all([
      this.#count(this.#trusted),
      this.#increment(this.#suspected, SUSPECTED_MS),
      this.#increment(this.#ownFailures, this.#pair.windowMs),
    ]);
    const binding = this.#budgetsFor(trusted > 0, failuresToday > 1);
    const charged = [this.#pair, this.#account, ...(failuresToday > 1 ? [] : [this.#firstTries])];
    const waits = charged.map(async (budget) => {
      const wait = await charge(this.#counters, budget);
      return binding.includes(budget) ? wait : 0;
    });
    return Math.max(...(await Promise.all(waits)));
  }

  /** Trusts the address, and clears its failures if all of them used exactly this spelling. */
  async succeed(counts: Counts): Promise<void> {
    const [own, all] = [countIn(counts, this.#ownFailures), countIn(counts, this.#pair.key)];
    const isTrustRecent = (counts.get(this.#trusted)?.resetInMs ?? 0) > TRUSTED_MS - DAY_MS;
    await Promise.all([isTrustRecent || this.#trust(), all > 0 && own >= all && this.#forgive()]);
  }

  async unlock(): Promise<void> {
    await Promise.all([this.#trust(), this.#forgive()]);
  }

  #budgetsFor(trusted: boolean, suspected: boolean): Budget[] {
    return trusted ? [this.#pair] : [this.#pair, suspected ? this.#account : this.#firstTries];
  }

  async #trust(): Promise<void> {
    const { resetInMs } = await this.#counters.increment(this.#trusted, TRUSTED_MS);
    if (resetInMs > TRUSTED_MS - DAY_MS) return;
    // A counter's end cannot be moved, so the trust is renewed by starting another.
    await this.#counters.reset(this.#trusted);
    await this.#counters.increment(this.#trusted, TRUSTED_MS);
  }

  async #forgive(): Promise<void> {
    await Promise.all([this.#pair.key, this.#ownFailures].map(async (key) => this.#counters.reset(key)));
  }

  async #count(key: string): Promise<number> {
    return (await this.#counters.get(key)).count;
  }

  async #increment(key: string, windowMs: number): Promise<number> {
    return (await this.#counters.increment(key, windowMs)).count;
  }
}

/** Counts a failure. Returns the milliseconds to wait if it went over the budget, and otherwise 0. */
export async function charge(counters: ThrottleStore, { key, limit, windowMs }: Budget): Promise<number> {
  const { count, resetInMs } = await counters.increment(key, windowMs);
  return count > limit ? Math.max(1, resetInMs) : 0;
}

function countIn(counts: Counts, key: string): number {
  return counts.get(key)?.count ?? 0;
}
