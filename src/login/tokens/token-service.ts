import type { JsonWebKey } from 'node:crypto';
import type { Request } from 'express';
import { idOf } from '../../authentication/account.js';
import { findUser } from '../../authentication/load-user.js';
import type { AuthenticationProvider, Credentials } from '../../authentication/provider.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { Authentication, checkAuthentication, LOCAL } from '../../core/authentication.js';
import { currentContext } from '../../core/context.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { SecurityEvents } from '../../core/events.js';
import type { FailedCheck } from '../../core/failed-check.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkOptions } from '../../core/options.js';
import { whyUnverified } from '../../tokens/access-tokens.js';
import type { AccessClaims } from '../../tokens/claims.js';
import { ifConfirmed } from '../../tokens/confirmation.js';
import type { JwtOptions } from '../../tokens/jwt-options.js';
import { KeyRing } from '../../tokens/key-ring.js';
import type { JwtKey } from '../../tokens/signing-key.js';
import { completeLogin } from '../complete-login.js';
import type { LoginPolicy } from '../policy.js';
import { proofOf } from '../proof.js';
import { BearerProvider, loginKey } from './bearer-provider.js';
import { TokenCarrier, type Issued, type TokenFormat, type TokenResponse } from './token-carrier.js';
import { assembleTokenParts, type TokenChain, type TokenParts } from './token-parts.js';
import { endableClaimsOf, TokenRevoker } from './token-revoker.js';

/**
 * Issues, verifies, refreshes and revokes the app's own tokens. A chain with `jwt()` has one as `security.tokens`.
 *
 * @example
 * const ada = await security.authenticationManager.authenticate({ username, password, address: req.ip });
 * res.json(await security.tokens.issue(ada));
 */
export class TokenService implements AuthenticationProvider {
  /** @internal */
  readonly parts: TokenParts;
  /** @internal */
  readonly carrier: TokenCarrier;
  readonly #events: SecurityEvents;
  readonly #bearer: BearerProvider;
  /** The services of this app that accept the same tokens, itself first. */
  readonly #peers: TokenService[] = [this];
  readonly #revoker = new TokenRevoker(() => this.#peers.map(({ parts }) => parts));

  constructor(options: JwtOptions, app?: { users?: UserDetailsService; events?: SecurityEvents });
  /** @internal */
  constructor(options: JwtOptions, app: object, chain: TokenChain);
  constructor(
    options: JwtOptions,
    app: { users?: UserDetailsService; events?: SecurityEvents } = {},
    chain?: TokenChain,
  ) {
    checkOptions('The second argument of TokenService', app, ['users', 'events']);
    this.#events = app.events ?? new SecurityEvents();
    this.parts = assembleTokenParts(options, {
      users: app.users,
      events: this.#events,
      chain,
      keys: () => this.#bearer.keys,
      onReuse: (familyId) => this.#revoker.revokeAccessTokens(familyId),
    });
    this.#bearer = new BearerProvider(this.parts);
    this.carrier = new TokenCarrier(this.parts);
  }

  /** @internal False where there are only public keys. */
  get canIssue(): boolean {
    return this.#bearer.keys.signer !== undefined;
  }

  /** Returns null for a token that none of our keys signed, and throws a 401 for one of ours that is not valid. */
  authenticate(credentials: Credentials): MaybePromise<Authentication | null> {
    const { bearerToken } = credentials;
    return typeof bearerToken === 'string'
      ? ifConfirmed(this.#bearer.authenticate(bearerToken), credentials)
      : null;
  }

  /** @internal */
  whyUnrecognized(bearerToken: string): FailedCheck {
    return whyUnverified(bearerToken, this.#bearer.keys);
  }

  /** Starts a login for someone who has just proved who they are. Throws a 401 if their account bars them. */
  async issue(authentication: Authentication): Promise<TokenResponse> {
    return (await this.#start('issue()', authentication, {})).response as TokenResponse;
  }

  /**
   * Like `issue`, for clients that do not refresh. Logout, `revokeUser` and the account checks apply as usual.
   *
   * @example
   * res.json({ token: await security.tokens.issueAccessToken(ada) });
   */
  async issueAccessToken(authentication: Authentication): Promise<string> {
    const { response } = await this.#start('issueAccessToken()', authentication, { isAccessOnly: true });
    return response.accessToken;
  }

  /** Trades a refresh token for a new pair, with the user's present authorities. */
  async refresh(refreshToken: string): Promise<TokenResponse> {
    return (await this.renew(refreshToken, {})).response as TokenResponse;
  }

  /** @internal */
  async renew(refreshToken: string, format: TokenFormat): Promise<Issued> {
    try {
      const { authentication, response } = await this.carrier.renew(refreshToken, format);
      this.#events.publish({ type: 'authenticationSuccess', mechanism: 'refresh', authentication });
      return { authentication, response };
    } catch (error) {
      if (error instanceof AuthenticationError) {
        this.#events.publish({ type: 'authenticationFailure', mechanism: 'refresh', code: error.code });
      }
      throw error;
    }
  }

  /** Ends the access token behind `authentication`, and its family. Does nothing if it is not from our token. */
  async revoke(authentication: Authentication): Promise<void> {
    checkAuthentication('revoke()', authentication);
    const verifier = this.#peers.find((peer) => peer.#bearer.claimsOf(authentication));
    if (!verifier) return;
    const claims = verifier.#bearer.claimsOf(authentication) as AccessClaims;
    await this.#revoker.endLogin(claims, loginKey(claims, verifier.parts.settings.nameClaim));
    this.#events.publish({ type: 'logout', authentication });
  }

  /** @internal Ends the login that a rejected access token belongs to. A disabled account can be enabled again. */
  async revokeAccessToken(token: string): Promise<void> {
    const claims = await endableClaimsOf(this.parts, token);
    if (claims) await this.#revoker.endLogin(claims, loginKey(claims, this.parts.settings.nameClaim));
  }

  /** @internal Ends the login that a refresh token belongs to, whatever the state of the account. */
  async revokeRefreshToken(refreshToken: unknown): Promise<void> {
    const { families } = this.parts;
    const familyId = families.familyIdOf(refreshToken);
    // Anyone can make up a well-formed token, and must not be able to fill the revocation store that way.
    if (familyId !== undefined && (await families.exists(familyId))) await this.endLogin(familyId);
  }

  /** @internal */
  async endLogin(familyId: string): Promise<void> {
    await this.#revoker.revokeAccessTokens(familyId);
    await this.#revoker.endFamily(familyId);
  }

  /** Ends every login that the user has made so far. */
  async revokeUser(username: string): Promise<void> {
    if (typeof username !== 'string' || username === '') {
      throw new ConfigurationError('revokeUser() needs a username that is a non-empty string.');
    }
    await this.#revoker.endLoginsOfName(username);
    // A service that ignores letter case may know the user by another spelling, and tokens carry that one.
    const { users } = this.parts.policy;
    const user = users && (await findUser(users, username));
    if (user && user.username !== username) await this.#revoker.endLoginsOfName(user.username);
    if (user) await this.#revoker.endLoginsOfId(idOf(user));
    await this.parts.policy.factors.revokeUser(username);
  }

  /** @internal */
  endTied(key: string): Promise<void> {
    return this.#revoker.endTied(key);
  }

  /** Replaces the keys. Tokens of a key that is left out stop working at once. */
  setKeys(keys: readonly JwtKey[]): void {
    this.#bearer.keys = KeyRing.of('setKeys()', keys);
  }

  /** The public keys, as a JWK Set. Secrets are never in it. */
  jwks(): { keys: JsonWebKey[] } {
    return this.#bearer.keys.jwks();
  }

  /** @internal Two services that accept the same tokens must also agree on which have ended. */
  meet(other: TokenService): void {
    this.#revoker.neighbours.add(other.parts);
    other.#revoker.neighbours.add(this.parts);
    if (!this.parts.realm.meet(other.parts.realm)) return;
    this.parts.stores.shareWith(other.parts.stores);
    this.#peers.push(other);
    other.#peers.push(this);
  }

  async #start(place: string, authentication: Authentication, format: TokenFormat): Promise<Issued> {
    if (checkAuthentication(place, authentication).anonymous) throw new AuthenticationError();
    const proof = { ...proofOf(authentication), mayBeAlias: true };
    const req = currentContext()?.caller?.req as Request | undefined;
    const attempt = {
      mechanism: 'custom',
      address: req?.ip,
      req,
      unguessable: true,
      isAnnounced: true,
      prove: () => proof,
    };
    const start = (admitted: Authentication) => this.carrier.start(admitted, format, authentication);
    return completeLogin(await this.#policyFor(authentication), attempt, { kind: 'tokens', start });
  }

  /** With `trustClaims`, the app may issue tokens for someone whom the user service does not know, and never knew. */
  async #policyFor(authentication: Authentication): Promise<LoginPolicy> {
    const { policy, settings } = this.parts;
    const { name, source = LOCAL } = authentication;
    const { users, user, userId } = Authentication.provenanceOf(authentication);
    if (users === policy.users && (user ?? userId) !== undefined) return policy;
    const isUnknown =
      settings.trustClaims && source === LOCAL && policy.users && !(await findUser(policy.users, name));
    return isUnknown ? { ...policy, users: undefined } : policy;
  }
}
