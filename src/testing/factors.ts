import type { Factors } from '../core/authentication.js';

/** Names of factors that were proved just now, or the time of each: `{ password: Date.now() - 600_000 }`. */
export type MockFactors = readonly string[] | Factors;

export function factorsOf(given: MockFactors | undefined): Factors | undefined {
  if (!Array.isArray(given)) return given as Factors | undefined;
  return Object.fromEntries(given.map((name: string) => [name, Date.now()]));
}
