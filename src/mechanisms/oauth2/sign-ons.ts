import type { Request } from 'express';
import { checkAccountStatus } from '../../authentication/account-status.js';
import { isSameName, passwordHashOf } from '../../authentication/account.js';
import { findUser } from '../../authentication/load-user.js';
import type { UserDetails } from '../../authentication/user-details.js';
import { LOCAL } from '../../core/authentication.js';
import { AuthenticationError, ConfigurationError, HttpError } from '../../core/errors.js';
import type { Strictness } from '../../core/strictness.js';
import { accountOf } from '../../login/account-key.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { reserveNames } from '../../login/outside-users.js';
import { localUrl } from '../../login/pages/send-page.js';
import { proofOf, type Proof, type SignOn } from '../../login/proof.js';
import { hostOf } from '../../web/browser/forwarded.js';
import { keysOfLogin } from './back-channel.js';
import type { IdentityProvider, Visit } from './identity-provider.js';
import { Links } from './links.js';
import type { ExternalIdentity, OAuth2LoginOptions } from './options.js';
import { callApp } from './provider-errors.js';

export const PENDING_TTL = 600_000;

export const callbackPath = ({ id }: IdentityProvider): string => `/login/oauth2/code/${id}`;

/** A visit that is ready to become a login. It is plain JSON. */
export interface Arrival extends Visit {
  readonly at: number;
  readonly signOn: SignOn | undefined;
}

/** What the sign-ons of one chain share, whether they end in a session or in tokens. */
export class SignOns {
  readonly links: Links | undefined;
  readonly #strictness: Strictness;

  constructor(
    readonly chain: ChainConfigurer,
    readonly providers: readonly IdentityProvider[],
    private readonly options: OAuth2LoginOptions,
  ) {
    this.links = 'links' in options ? new Links(chain, providers, options.links) : undefined;
    this.#strictness = chain.parts.policy.strictness;
    const admitsOutsiders = !this.links || options.linkUser !== undefined;
    for (const { id, namePrefixes } of admitsOutsiders ? providers : []) {
      const place = `oauth2Login() provider '${id}'`;
      for (const [issuer, prefix] of namePrefixes)
        reserveNames(chain, { place, source: `issuer:${issuer}`, prefix, strictness: this.#strictness });
    }
  }

  absolute(req: Request, path: string): string {
    const base =
      this.options.origin ?? `${req.protocol}://${hostOf(req).replace(req.secure ? /:443$/ : /:80$/, '')}`;
    if (!isOrigin(base)) throw new HttpError(400, 'The Host header is missing or malformed.');
    return base + path;
  }

  redirectUri(req: Request, provider: IdentityProvider): string {
    return this.absolute(req, localUrl(req, callbackPath(provider)));
  }

  /** The login is tied now, so that a logout at the provider counts even before the login has started. */
  async arrive(
    req: Request,
    provider: IdentityProvider,
    { idToken, ...visit }: Visit,
    carrier: 'session' | 'tokens',
  ): Promise<Arrival> {
    const { backChannelLogout, providerLogout } = provider.options;
    const ties = backChannelLogout
      ? await this.chain.tieLogin(req, keysOfLogin(provider, visit), carrier)
      : undefined;
    const hint = providerLogout && carrier === 'session' ? idToken : undefined;
    const signOn = ties || providerLogout ? { provider: provider.id, idToken: hint, ties } : undefined;
    return { ...visit, at: Date.now(), signOn };
  }

  /** Maps the provider's user to an identity in this app. */
  async prove(req: Request, provider: IdentityProvider, arrival: Arrival): Promise<Proof> {
    const { grant, signOn, at } = arrival;
    const { keepTokens } = provider.options;
    const external = provider.identify(arrival);
    const identity = this.#identityOf(provider, { ...arrival, claims: external.claims });
    const { linkUser = () => !this.links } = this.options;
    const linked = await this.links?.userOf(identity);
    const decision = linked?.username ?? (await callApp('linkUser()', () => linkUser(identity)));

    if (decision === true) {
      await keepTokens?.keep(external, identity, grant);
      return { ...proofOf(external), factors: { ...external.factors, authorization_code: at }, signOn };
    }
    if (typeof decision !== 'string')
      throw new AuthenticationError('That account has no access here.', { code: 'ERR_ACCOUNT_NOT_LINKED' });
    const { users } = this.chain;
    if (!users)
      throw new ConfigurationError('linkUser() returned a username. Add userDetailsService() to load it.');
    const needsUser = this.links ?? keepTokens ?? identity.unverifiedEmail;
    const user = linked ?? (needsUser === undefined ? undefined : await findUser(users, decision));
    if (user && this.#accepts(user, decision, identity)) {
      if (linked || !this.links) await keepTokens?.keep(accountOf(user), identity, grant);
      else {
        await this.#refuseUnprovenOwner(user, identity);
        await this.links.add(req, accountOf(user), provider, arrival);
      }
    }
    // What the provider has checked does not stand in for a local user's own second factor.
    return {
      source: LOCAL,
      identity: decision,
      factors: { authorization_code: at },
      signOn,
      mayBeAlias: !linked,
    };
  }

  /** A login that will be refused must leave no link, or the second try would succeed. */
  #accepts(user: UserDetails, name: string, identity: ExternalIdentity): boolean {
    this.#checkEmailUse(user, identity);
    checkAccountStatus(user);
    return isSameName(user.username, name) || !this.#strictness.enforces('requireStoredNames');
  }

  /** Anyone can register with another person's address, and wait with the password until that person signs on. */
  async #refuseUnprovenOwner(user: UserDetails, { verifiedEmail }: ExternalIdentity): Promise<void> {
    if (verifiedEmail === undefined || !hasAddress(user, verifiedEmail) || passwordHashOf(user) === undefined)
      return;
    if ((await this.chain.isEmailVerified(user)) !== false) return;
    throw new AuthenticationError(
      'An account with that email exists. Log in to it first, and link this one there.',
      {
        code: 'ERR_ACCOUNT_NOT_LINKED',
      },
    );
  }

  #identityOf({ id }: IdentityProvider, { issuer, claims }: Visit): ExternalIdentity {
    const { email, ...withoutEmail } = claims;
    const identity = { provider: id, issuer, subject: String(claims.sub), verifiedEmail: undefined, claims };
    if (typeof email !== 'string') return identity;
    if (claims.email_verified === true) return { ...identity, verifiedEmail: email };
    // A stored link lasts, so it must never be based on `claims.email` by mistake.
    const isHidden = this.links ?? this.#strictness.enforces('hideUnverifiedEmail');
    return { ...identity, unverifiedEmail: email, claims: isHidden ? Object.freeze(withoutEmail) : claims };
  }

  #checkEmailUse(user: UserDetails, { claims, unverifiedEmail }: ExternalIdentity): void {
    if (unverifiedEmail === undefined || !('email' in claims)) return;
    if (!hasAddress(user, unverifiedEmail)) return;
    this.#strictness.warn(
      'PORTCULLIS_UNVERIFIED_EMAIL',
      'linkUser() returned the user whose email a provider sent without verifying it. If it found them by ' +
        'claims.email, anyone can take over that account. Use verifiedEmail, and call strict() to hide unverified emails.',
    );
  }
}

function hasAddress(user: UserDetails, address: string): boolean {
  const names = [user.username, (user as { email?: unknown }).email];
  return names.some((name) => typeof name === 'string' && isSameName(name, address));
}

export function isOrigin(text: string): boolean {
  return /^https?:/.test(text) && URL.canParse(text) && new URL(text).origin === text;
}
