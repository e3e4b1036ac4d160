import type { Request } from 'express';
import { idOf, idsConflict } from '../../authentication/account.js';
import { findUser } from '../../authentication/load-user.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { Authentication, type Factors } from '../../core/authentication.js';
import { AuthenticationError } from '../../core/errors.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import { clearCookie, readCookie, writeCookie } from '../../web/browser/cookies.js';
import { accountOf } from '../account-key.js';
import { confirmAdmission } from '../admit.js';
import { findAccount } from '../find-account.js';
import type { Account } from '../login.js';
import { stampOf } from '../password-stamp.js';
import type { Proof, Remember } from '../proof.js';
import { FactorRecords, type FactorStore } from './factor-store.js';

/** What a challenge remembers of the first step. */
export interface FirstStep extends Pick<Proof, 'signOn'> {
  readonly remember?: Remember;
  readonly mechanism: string;
  /** `'app'` where the app's own code will keep the login. */
  readonly carrier: 'session' | 'tokens' | 'app';
  /** Whether only the browser that has the cookie may answer. */
  readonly isBound: boolean;
  readonly factors: Factors | undefined;
  /** The user has no second factor, and must add one. */
  readonly mayEnroll?: boolean;
  /** The user has just proved a new factor, and needs to send no further answer. */
  readonly isProved?: boolean;
  /** It adds to a login, and is worth nothing once that has ended. */
  readonly needsLogin?: boolean;
}

/** Neither the challenge nor the cookie can be worked out from it. */
interface Stored extends FirstStep {
  readonly hash: string;
  readonly browser: string;
  readonly expiresAt: number;
  readonly name: string;
  readonly account: Account;
}

/** A challenge that is still valid. */
export interface Challenge extends Stored {
  readonly text: string;
  readonly user: UserDetails;
  readonly isSameBrowser: boolean;
}

const COOKIE = 'login-challenge';
const FORMAT = /^([\da-f]{64})\.[\w-]{43}$/;
const LIFETIME = 5 * 60_000;
/** Enough to install an app and to write down the recovery codes. */
const ENROLMENT_LIFETIME = 15 * 60_000;
const MAX_PER_ACCOUNT = 10;

export function challengeEnded(): AuthenticationError {
  return new AuthenticationError('The login has expired. Start again.', { code: 'ERR_INVALID_CHALLENGE' });
}

/** The challenge that a page is about. */
export function challengeInCookie(req: Request): string | undefined {
  return readCookie(req, COOKIE)?.split('~')[0];
}

/** Logins of one chain that wait for a second factor. */
export class Challenges {
  readonly #records: FactorRecords<Stored[]>;

  constructor(
    store: FactorStore,
    private readonly users: UserDetailsService,
    private readonly chain: string,
  ) {
    this.#records = new FactorRecords(store, 'challenges');
  }

  /** With `req`, it also sets the cookie. */
  async issue(admitted: Authentication, step: FirstStep, req: Request | undefined): Promise<string> {
    // The password step may have upgraded the hash, and the stamp must be of the new one.
    const { user: current, lookup } = Authentication.provenanceOf(await confirmAdmission(admitted));
    const user = current as UserDetails;
    const { key, name, id } = accountOf(user);
    const text = `${key}.${randomText(32)}`;
    const cookie = `${text}~${randomText(16)}`;
    const lifetime = step.mayEnroll || step.isProved ? ENROLMENT_LIFETIME : LIFETIME;
    const stored: Stored = {
      ...step,
      hash: digest(this.chain, text),
      browser: digest(cookie),
      expiresAt: Date.now() + lifetime,
      name,
      account: { id, lookup, stamp: stampOf(user, text) },
    };
    await this.#records.update(key, (all = []) => [...all.filter(isLive), stored].slice(-MAX_PER_ACCOUNT));
    if (req?.res && !req.res.headersSent) writeCookie(req.res, COOKIE, cookie, { maxAge: lifetime });
    return text;
  }

  /** Returns undefined unless the challenge, its account and its password are all still the same. */
  async find(text: unknown, req: Request | undefined): Promise<Challenge | undefined> {
    const key = typeof text === 'string' ? FORMAT.exec(text)?.[1] : undefined;
    if (key === undefined) return undefined;
    const hash = digest(this.chain, text);
    const stored = (await this.#records.read(key))?.find((one) => one.hash === hash && isLive(one));
    const user = stored && (await findAccount(this.users, stored));
    if (!stored || !user) return undefined;
    const isSameBrowser = digest(req && readCookie(req, COOKIE)) === stored.browser;
    const challenge = { ...stored, text: text as string, user, isSameBrowser };
    return isFor(challenge, user) && (isSameBrowser || !stored.isBound) ? challenge : undefined;
  }

  /** Uses the challenge up. Of several requests that race, all but one get a 401. */
  async take({ text, hash, isSameBrowser }: Challenge, req: Request | undefined): Promise<void> {
    await this.#records.update(FORMAT.exec(text)?.[1] as string, (all = []) => {
      const others = all.filter((one) => one.hash !== hash);
      if (others.length === all.length) throw challengeEnded();
      return others.some(isLive) ? others : undefined;
    });
    if (isSameBrowser && req?.res && !req.res.headersSent) clearCookie(req.res, COOKIE);
  }

  async endAll(username: string): Promise<void> {
    const user = await findUser(this.users, username);
    if (user) await this.#records.update(accountOf(user).key, () => undefined);
  }
}

export function isFor({ name, account, text }: Challenge, user: UserDetails): boolean {
  return (
    user.username === name && !idsConflict(account.id, idOf(user)) && stampOf(user, text) === account.stamp
  );
}

function isLive({ expiresAt }: Stored): boolean {
  return Date.now() < expiresAt;
}
