import type { Authentication } from './authentication.js';
import type { FactorNeed } from './factors.js';

/** One sub-expression of a rule, with its value. */
export interface Explanation {
  readonly expression: string;
  /** A short rendering of the value, or of the failure. Absent where evaluation did not reach it. */
  readonly value?: string;
  readonly parts: readonly Explanation[];
}

/** What was decided, for whom, and by which rule. */
export interface Decision {
  readonly granted: boolean;
  /** Absent where there was no security context. */
  readonly authentication: Authentication | undefined;
  /** The chain that handled the request, if there was one. */
  readonly chain: string | undefined;
  /** Where the rule is declared, such as `GET /api/admin/**` or `Documents.remove`. */
  readonly place: string;
  readonly rule: string;
  /** Why the rule could not be evaluated, where that is the reason for a denial. */
  readonly failure?: string;
  /** The factor that could turn this denial into a grant. */
  readonly need?: FactorNeed;
  /** Present only while explanations are on. */
  readonly explanation?: Explanation;
}
