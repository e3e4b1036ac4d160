import type { Request } from 'express';
import { passwordHashOf } from '../../authentication/account.js';
import { findUser } from '../../authentication/load-user.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import type { Authentication, Delegation, Factors } from '../../core/authentication.js';
import { AccessDeniedError, AuthenticationError, HttpError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { accountOf, loadAccount, requireOwnAccount } from '../../login/account-key.js';
import type { ChainConfigurer } from '../../login/extension.js';
import type { Proof } from '../../login/proof.js';
import { digest } from '../../tokens/digest.js';
import { authenticationOf } from '../../web/exchange.js';
import { messages } from './messages.js';

export const KIND = 'impersonation';

export type Carrier = 'session' | 'tokens';

export interface Rules {
  readonly role: string;
  readonly maxAge: number;
  readonly maxLoginAge: number;
  readonly allow: ((admin: Authentication, target: Authentication) => MaybePromise<boolean>) | undefined;
}

/** What the login keeps, to check the admin on each request and to return to them. */
interface Impersonation extends Delegation {
  readonly by: string;
  readonly byId: string | number | undefined;
  readonly byStamp: string;
  readonly byFactors: string;
  readonly until: number;
  /** Only the cookie that replaced the admin's own leads back to them. */
  readonly keptIn: 'session' | 'token cookies' | 'tokens';
}

export function impersonationOf({ delegation }: Authentication): Impersonation | undefined {
  return delegation?.kind === KIND && delegation.step === KIND ? (delegation as Impersonation) : undefined;
}

/** Decides who may act as whom, at the switch and on every later request. */
export class Impersonations {
  constructor(
    private readonly chain: ChainConfigurer,
    private readonly users: UserDetailsService,
    private readonly rules: Rules,
  ) {}

  /** Throws unless the caller may switch users at all. */
  requireAdmin(req: Request): Authentication {
    requireOwnAccount(req);
    const admin = authenticationOf(req);
    if (!this.chain.hasRole(admin.authorities, this.rules.role)) throw new AccessDeniedError();
    // Returning starts a new login, so switching back and forth must not keep one alive for ever.
    const times = Object.values(admin.factors ?? {});
    if (times.length > 0 && Date.now() - Math.max(...times) > this.rules.maxLoginAge)
      throw new AuthenticationError(messages(req)('logInAgain'), { code: 'ERR_LOGIN_TOO_OLD' });
    return admin;
  }

  async enter(req: Request, username: string, carrier: Carrier): Promise<Proof> {
    const [caller, t] = [this.requireAdmin(req), messages(req)];
    const isFromToken = Object.keys(caller.claims).length > 0;
    if (carrier === 'session' && isFromToken) throw new AccessDeniedError();
    const account = requireOwnAccount(req);
    const admin = await loadAccount(this.users, account);
    if (!admin) throw new AuthenticationError();
    const target = this.#ifActive(await findUser(this.users, username));
    if (!target || accountOf(target)?.key === account.key) throw new HttpError(404, t('noSuchUser'));
    if (!this.#covers(caller, target))
      throw new AccessDeniedError(t('wouldGain'), { code: 'ERR_WOULD_GAIN' });

    const delegation: Impersonation = {
      kind: KIND,
      step: KIND,
      by: account.name,
      byId: account.id,
      byStamp: stampOf(admin),
      byFactors: JSON.stringify(caller.factors ?? {}),
      until: Date.now() + this.rules.maxAge,
      keptIn: this.keptIn(carrier),
    };
    if (!(await this.#adminBehind(delegation, target))) throw new AccessDeniedError();
    return { source: 'local', identity: target, delegation, signOn: await this.#signOn(req, carrier) };
  }

  /** The admin gets back the factors that they had, with their old times. */
  async leave(req: Request, carrier: Carrier): Promise<Proof> {
    const caller = authenticationOf(req);
    const impersonation = impersonationOf(caller);
    if (impersonation?.keptIn !== this.keptIn(carrier))
      throw new HttpError(409, messages(req)('notSwitched'), { code: 'ERR_NOT_SWITCHED' });
    const identity = await this.check(impersonation, caller);
    const factors = JSON.parse(impersonation.byFactors) as Factors;
    return { source: 'local', identity, factors, signOn: await this.#signOn(req, carrier) };
  }

  /** Returns the admin as they are now, or throws a 401 if the impersonation is over. */
  async check(impersonation: Impersonation, target: Authentication): Promise<Authentication> {
    const admin = await this.#adminBehind(impersonation, target);
    if (admin) return admin;
    throw new AuthenticationError(messages()('ended'), { code: 'ERR_IMPERSONATION_ENDED' });
  }

  keptIn(carrier: Carrier): Impersonation['keptIn'] {
    return carrier === 'tokens' && this.chain.tokenCsrf === 'always' ? 'token cookies' : carrier;
  }

  async #adminBehind(
    { by, byId, byStamp, until }: Impersonation,
    target: Authentication,
  ): Promise<Authentication | undefined> {
    const { role, allow = () => true } = this.rules;
    const user = Date.now() < until ? await loadAccount(this.users, { name: by, id: byId }) : undefined;
    const admin = user && stampOf(user) === byStamp ? this.#ifActive(user) : undefined;
    const isEntitled = admin && this.chain.hasRole(admin.authorities, role) && this.#covers(admin, target);
    return isEntitled && (await allow(admin, target)) === true ? admin : undefined;
  }

  #covers(admin: Authentication, target: Authentication): boolean {
    return target.authorities.every((authority) => this.chain.grants(admin.authorities, authority));
  }

  #ifActive(user: UserDetails | null | undefined): Authentication | undefined {
    try {
      return user ? this.chain.identityOf(user) : undefined;
    } catch (error) {
      if (error instanceof AuthenticationError) return undefined;
      throw error;
    }
  }

  async #signOn(req: Request, carrier: Carrier): Promise<Proof['signOn']> {
    return { provider: KIND, ties: await this.chain.tieToCaller(req, carrier) };
  }
}

/** Detects a changed password. Tokens and events contain it, so it must reveal as little of the hash as possible. */
function stampOf(admin: UserDetails): string {
  return digest(KIND, passwordHashOf(admin)).slice(0, 4);
}
