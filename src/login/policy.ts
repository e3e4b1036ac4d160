import type { Request } from 'express';
import type { LoginAttempts } from '../authentication/login-attempts.js';
import type { UserDetails, UserDetailsService } from '../authentication/user-details.js';
import type { Authentication } from '../core/authentication.js';
import type { AccountChange } from '../core/events.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import type { Strictness } from '../core/strictness.js';
import type { Proof, Remember } from './proof.js';
import type { TokenBinding } from './tokens/token-binding.js';
import type { UserCache } from './user-cache.js';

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
  /** For a delegation's `step` to refer to. */
  readonly name?: string;
  /** Limits `resume` to the logins of one outside source. A chain that lacks the step then never accepts them. */
  readonly source?: string | undefined;
  /** With `true`, it also runs on the app's other chains that have the same user service. */
  readonly appWide?: boolean;
  /** Runs before a login is stored. */
  complete?(login: PendingLogin): MaybePromise<void>;
  /** Ends the lasting credentials that you gave an account, such as keys. A password reset on any chain waits for it. */
  revoke?(account: AccountChange['account']): MaybePromise<void>;
  /** Answers `chain.isEmailVerified()`, for an extension that verifies addresses. */
  isEmailVerified?(user: UserDetails): MaybePromise<boolean>;
  /** Runs whenever a stored login is used. If it returns an identity, its authorities and principal apply. */
  resume?(authentication: Authentication): MaybePromise<Authentication | undefined>;
}

/** A login on its way to the check of its factors. */
export interface StartingLogin extends Pick<PendingLogin, 'mechanism' | 'req'> {
  readonly remember?: Remember;
  /** `'app'` where the app's own code will keep the login. */
  readonly carrier: PendingLogin['carrier'] | 'app';
  readonly proof?: Proof;
}

/** The part of a login that asks for a second factor. */
export interface FactorCheck {
  /** Returns the identity with all its factors, or throws a `FactorRequiredError`. */
  check(authentication: Authentication, login: StartingLogin): MaybePromise<Authentication>;
  /** Ends the user's challenges. */
  revokeUser(username: string): Promise<void>;
}

/** What all the mechanisms and carriers of one chain share. */
export interface LoginPolicy {
  readonly users: UserDetailsService | undefined;
  readonly userCache?: UserCache | undefined;
  readonly rolePrefix?: string | undefined;
  readonly strictness: Strictness;
  readonly attempts: LoginAttempts;
  readonly steps: LoginStep[];
  /** Absent unless an extension binds tokens. */
  bindings?: readonly TokenBinding[];
  /** Whether the carriers keep what it takes to list logins, and to end everyone's. */
  listsLogins?: true;
  readonly factors: FactorCheck;
}
