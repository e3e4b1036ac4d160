import type { Authentication } from '../../core/authentication.js';
import type { AccountKey } from '../account-key.js';
import type { Factor } from './factor.js';

export const REQUIRED = 'A second factor is required.';

/** A factor that an account has. */
export interface Enrolment {
  readonly factor: Factor;
  readonly since: number;
}

export async function enrolmentsOf(factors: readonly Factor[], account: AccountKey): Promise<Enrolment[]> {
  const times = await Promise.all(factors.map(async (factor) => factor.enrolledAt(account)));
  return factors.flatMap((factor, index) => {
    const since = times[index];
    return since === undefined ? [] : [{ factor, since }];
  });
}

/** A proof from before the enrolment was of a factor that has since been replaced. */
export function provesOne({ factors = {} }: Authentication, enrolments: readonly Enrolment[]): boolean {
  return enrolments.some(({ factor, since }) => (factors[factor.name] ?? -Infinity) >= since);
}

export function isBinding(enrolments: readonly Enrolment[]): boolean {
  return enrolments.some(({ factor }) => factor.optional !== true);
}

export function namesOf(enrolments: readonly Enrolment[]): string[] {
  return [...new Set(enrolments.map(({ factor }) => factor.name))];
}
