import type { WarningCode } from './codes.js';
import { ConfigurationError } from './errors.js';
import { booleanOption, checkOptions } from './options.js';
import { warnOnce } from './warnings.js';

/** The checks of `strict()`. All are on. Set one to `false` to turn it off, which also silences its warning. */
export interface StrictOptions {
  /** A changed password ends the user's logins. */
  endLoginsOnPasswordChange?: boolean;
  /** `jwt()` rejects a token that this library did not issue, unless `validate` accepts it. */
  rejectForeignTokens?: boolean;
  /** A chain with custom providers or outside issuers rejects tokens of version 0.1, which do not say whose they are. */
  rejectAmbiguousTokens?: boolean;
  /** An outside issuer whose names could collide with other users' needs a `namePrefix`. */
  requireNamePrefix?: boolean;
  /** `logIn()`, `tokens.issue()` and mechanisms must name a user by the stored username, not by an email or id. */
  requireStoredNames?: boolean;
  /** `linkUser` of `oauth2Login()` gets `claims.email` only if the provider has verified it. */
  hideUnverifiedEmail?: boolean;
  /** Chains that share a signing key but not their users each need a `realm`, or an audience. */
  requireTokenRealms?: boolean;
  /** A user field that looks like an account flag but is not one, such as `isActive`, is an error. */
  checkAccountFlags?: boolean;
  /** In production, an in-memory store must be passed explicitly. */
  requireExplicitStores?: boolean;
  /** A request's context ends with its response. Later work needs `runAs` or `bindSecurityContext`. */
  endContextWithResponse?: boolean;
  /** A route, static folder or sub-app ahead of the chain is an error. */
  requireChainFirst?: boolean;
  /** A chain that is mounted under a path prefix is an error. */
  requireRootMount?: boolean;
  /** A path pattern with a wildcard or group of Express between two variables is an error. */
  rejectExpressPatterns?: boolean;
  /** An `upgrade` listener that no chain protects is an error. */
  requireSecuredUpgrades?: boolean;
  /** `hasIpAddress` denies a request with forwarding headers that Express does not use. */
  requireTrustProxy?: boolean;
  /**
   * A decorator above a method guard cannot catch a denial and return a value, which could be a stale cached
   * result.
   */
  rethrowCaughtDenials?: boolean;
}

type Check = keyof StrictOptions;

const CHECKS: readonly Check[] = [
  'endLoginsOnPasswordChange',
  'rejectForeignTokens',
  'rejectAmbiguousTokens',
  'requireNamePrefix',
  'requireStoredNames',
  'hideUnverifiedEmail',
  'requireTokenRealms',
  'checkAccountFlags',
  'requireExplicitStores',
  'endContextWithResponse',
  'requireChainFirst',
  'requireRootMount',
  'rejectExpressPatterns',
  'requireSecuredUpgrades',
  'requireTrustProxy',
  'rethrowCaughtDenials',
];

/** Which of the safer defaults a chain has turned on. */
export class Strictness {
  readonly #options: StrictOptions | undefined;

  /** Without `options`, the chain is not strict. */
  constructor(options?: StrictOptions) {
    if (options !== undefined) checkOptions('strict()', options, CHECKS);
    for (const check of CHECKS) booleanOption(`strict() ${check}`, options?.[check]);
    this.#options = options && { ...options };
  }

  /** For features that no program of version 0.1 uses. Their checks are on unless the app turns them off. */
  orDefault(): Strictness {
    return this.#options ? this : new Strictness({});
  }

  enforces(check: Check): boolean {
    return this.#options !== undefined && this.#options[check] !== false;
  }

  lifts(check: Check): boolean {
    return this.#options?.[check] === false;
  }

  /** Warns once, on a chain that has not said whether it wants the check. */
  warn(code: WarningCode, problem: string, subject?: string): void {
    if (this.#options === undefined) warnOnce(code, problem, subject);
  }

  /** Throws if the check is on, and otherwise warns. `problem` names the fix. */
  report(check: Check, code: WarningCode, problem: string): void {
    if (this.enforces(check))
      throw new ConfigurationError(`${problem} To allow it, use strict({ ${check}: false }).`);
    this.warn(code, problem, problem);
  }
}
