import type { Request } from 'express';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { AccountKey } from '../account-key.js';
import type { PageField, PageLink } from '../pages/blocks.js';
import type { FactorStore } from './factor-store.js';

/** The fields that the caller posted. Nothing about them has been checked. */
export type FactorAnswer = Readonly<Record<string, unknown>>;

/** A second factor, for `addFactor()`. It is posted to `/login/<name>` and to `/api/auth/login/<name>`. */
export interface Factor {
  /** As in `hasFactor()`. */
  readonly name: string;
  /** The store of a chain's first factor also keeps its challenges. */
  readonly store: FactorStore;
  /** With `true`, it is accepted as a second factor, but having it does not make a login need one. */
  readonly optional?: boolean | undefined;
  /** Users with one of these roles must add a second factor before their login completes. */
  readonly requiredFor?: readonly string[] | undefined;
  /** The form that asks for it. English labels that are in the message catalogue are translated. */
  readonly form: { readonly label: string; readonly fields?: readonly PageField[] | undefined };
  /** The path of a script that the form needs. */
  readonly script?: string | undefined;
  /** The page on which a user adds it. */
  readonly setUp?: PageLink | undefined;
  /** When the account got this factor, in milliseconds since 1970. Returns undefined if it has none. */
  enrolledAt(account: AccountKey): MaybePromise<number | undefined>;
  /**
   * Returns `true` to accept the answer, or `'multi-factor'` if it proves two factors by itself. An account that does
   * not have the factor is rejected whatever this returns.
   */
  verify(
    account: AccountKey,
    answer: FactorAnswer,
    req: Request | undefined,
  ): MaybePromise<boolean | 'multi-factor'>;
  /** Whom an answer claims to be from. With this, a `'multi-factor'` answer logs in without a password. */
  identify?(answer: FactorAnswer): MaybePromise<AccountKey | undefined>;
}

/** What `addFactor()` returns, for the factor's own endpoints. Parse the body first, as with `readFields()`. */
export interface FactorAccess {
  /** The account of the body's `challenge`, or else of the caller's own login. */
  claimant(req: Request): Promise<AccountKey | undefined>;
  /**
   * The account whose factors this request may change. Throws unless the login is the owner's and at most `maxAge`
   * milliseconds old. With `enrolling`, the challenge of a user who must add a first factor counts too.
   */
  owner(req: Request, options: { maxAge: number; enrolling?: boolean }): Promise<FactorOwner>;
}

/** Someone who may change an account's factors. */
export interface FactorOwner {
  readonly account: AccountKey;
  /** Set if they are not logged in yet. Their next request must send it again. */
  readonly challenge: string | undefined;
  /** Call it once they have proved the new factor. Returns a challenge that logs in with no further answer. */
  proved(): Promise<string>;
}
