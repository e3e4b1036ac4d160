import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { randomText } from '../../tokens/opaque-token.js';

/** One check of a store. Hand it to any test runner: `test(name, run)`. */
export interface ContractCase {
  readonly name: string;
  readonly run: () => Promise<void>;
}

export const HOUR = 3_600_000;

/** The lifetime of an entry whose expiry a case waits for. */
export const MOMENT = 50;

export function casesOf<Store>(
  createStore: () => MaybePromise<Store>,
  checks: Record<string, (store: Store) => Promise<void>>,
): ContractCase[] {
  return Object.entries(checks).map(([name, check]) => ({
    name,
    run: async () => check(await createStore()),
  }));
}

/** Cases use keys of their own, so they can share a store that is not empty. */
export function uniqueKey(): string {
  return randomText(32);
}

export function race<T>(count: number, call: (index: number) => MaybePromise<T>): Promise<T[]> {
  return Promise.all(Array.from({ length: count }, async (_, index) => call(index)));
}

export async function eventually(message: string, condition: () => Promise<boolean>): Promise<void> {
  for (const deadline = performance.now() + 3000; ; await sleep(MOMENT / 2)) {
    // Only a question asked after the deadline can fail, however long an earlier answer took.
    const isLastTry = performance.now() >= deadline;
    if (await condition()) return;
    assert.ok(!isLastTry, message);
  }
}
