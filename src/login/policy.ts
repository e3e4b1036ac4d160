import type { Request } from 'express';
import type { LoginAttempts } from '../authentication/login-attempts.js';
import type { UserDetailsService } from '../authentication/user-details.js';
import type { Authentication } from '../core/authentication.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import type { Strictness } from '../core/strictness.js';

/** A login that has passed the throttle and the account checks. Nothing is stored for it yet. */
export interface PendingLogin {
  readonly authentication: Authentication;
  /** As in events: `password`, `remember-me`, `custom` for `logIn()` and `tokens.issue()`, and so on. */
  readonly mechanism: string;
  /** What will keep the login. `'request'` keeps it for this request only. */
  readonly carrier: 'session' | 'tokens' | 'request';
  /** Absent if the app issues tokens outside a request. */
  readonly req: Request | undefined;
}

/** A check that runs for every mechanism and carrier. To refuse, throw an `AuthenticationError`. */
export interface LoginStep {
  /** Runs before a login is stored. */
  complete?(login: PendingLogin): MaybePromise<void>;
  /** Runs whenever a stored login is used. If it returns an identity, its authorities and principal apply. */
  resume?(authentication: Authentication): MaybePromise<Authentication | undefined>;
}

/** What all the mechanisms and carriers of one chain share. */
export interface LoginPolicy {
  readonly users: UserDetailsService | undefined;
  readonly rolePrefix?: string | undefined;
  readonly strictness: Strictness;
  readonly attempts: LoginAttempts;
  readonly steps: LoginStep[];
}
