import { parseDuration, type Duration } from '../core/duration.js';
import { checkOptions, countOption } from '../core/options.js';
import type { ThrottleStore } from './throttle-store.js';

/** How many failed logins are allowed, and for how long after the first they are counted. */
export interface ThrottleLimit {
  limit?: number;
  window?: Duration;
}

/** How many failed logins are allowed before further attempts get 429. */
export interface ThrottleOptions {
  /** One account from one address. Defaults to 8 in 15 minutes. */
  accountAndAddress?: ThrottleLimit;
  /** One account from anywhere but the addresses it has logged in from. Defaults to 30 in 15 minutes. */
  account?: ThrottleLimit;
  /**
   * One address over all accounts. Defaults to 100 in 15 minutes. Users who have logged in from it share a limit
   * that is ten times as high.
   */
  address?: ThrottleLimit;
  /** Defaults to a store in memory. Processes that share a store share the limits. */
  store?: ThrottleStore | undefined;
}

export interface Allowance {
  readonly limit: number;
  readonly windowMs: number;
}

export type Allowances = Readonly<Record<'accountAndAddress' | 'account' | 'address', Allowance>>;

export function readAllowances(options: ThrottleOptions): Allowances {
  checkOptions('throttle', options, ['accountAndAddress', 'account', 'address', 'store']);
  const read = (name: keyof Allowances, defaultLimit: number): Allowance => {
    const { [name]: given = {} } = options;
    checkOptions(`throttle.${name}`, given, ['limit', 'window']);
    return {
      limit: countOption(`throttle.${name}.limit`, given.limit, defaultLimit),
      windowMs: parseDuration(`throttle.${name}.window`, given.window ?? '15m'),
    };
  };
  return {
    accountAndAddress: read('accountAndAddress', 8),
    account: read('account', 30),
    address: read('address', 100),
  };
}
