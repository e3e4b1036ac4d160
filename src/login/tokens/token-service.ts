import type { JsonWebKey } from 'node:crypto';
import { findUser, reloadUser } from '../../authentication/load-user.js';
import { confirmPasswordProof } from '../../authentication/password-proof.js';
import type { AuthenticationProvider, Credentials } from '../../authentication/provider.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { Authentication, checkAuthentication } from '../../core/authentication.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkMethods, checkOptions } from '../../core/options.js';
import { rolesAmong } from '../../core/roles.js';
import { signAccessToken, type Profile } from '../../tokens/access-tokens.js';
import { BearerProvider, loginKey } from './bearer-provider.js';
import { readJwtOptions, type JwtOptions, type JwtSettings } from '../../tokens/jwt-options.js';
import { KeyRing } from '../../tokens/key-ring.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import { invalidToken } from '../../tokens/refusals.js';
import { familyKey, Revocations } from '../../tokens/revocations.js';
import type { JwtKey } from '../../tokens/signing-key.js';
import { TokenFamilies, type Login } from '../../tokens/token-families.js';

/** A revocation outlasts its tokens by this much, for instances whose clocks lag. */
const CLOCK_MARGIN = 300_000;

export interface TokenResponse {
  readonly accessToken: string;
  readonly refreshToken: string;
  readonly tokenType: 'Bearer';
  /** Seconds that the access token lasts. */
  readonly expiresIn: number;
  readonly username: string;
  readonly roles: string[];
}

/** Issues, verifies, refreshes and revokes the app's own tokens. */
export class TokenService implements AuthenticationProvider {
  readonly #revocations: Revocations;
  /** @internal Remember-me cookies share it. */
  readonly refreshTokenStore: RefreshTokenStore;
  readonly #settings: JwtSettings;
  readonly #users: UserDetailsService | undefined;
  readonly #events: SecurityEvents | undefined;
  readonly #bearer: BearerProvider;
  readonly #families: TokenFamilies;

  constructor(options: JwtOptions, app: { users?: UserDetailsService; events?: SecurityEvents } = {}) {
    checkOptions('The second argument of TokenService', app, ['users', 'events']);
    const settings = readJwtOptions(options);
    if (!app.users && !settings.trustClaims) {
      throw new ConfigurationError(
        'jwt() loads the user on each request. Add a userDetailsService, or set trustClaims: true.',
      );
    }
    this.#settings = settings;
    this.#users = app.users && checkMethods('TokenService users', app.users, ['loadUserByUsername']);
    this.#events = app.events;
    this.#revocations = new Revocations(settings.revocationStore);
    this.refreshTokenStore = settings.refresh.store;
    this.#bearer = new BearerProvider(settings, this.#revocations, this.#users);
    this.#families = new TokenFamilies({
      ...settings.refresh,
      purpose: 'refresh',
      revocations: this.#revocations,
      events: app.events,
      onReuse: (familyId) => this.#revokeAccessTokens(familyId),
    });
  }

  /** @internal False where there are only public keys. */
  get canIssue(): boolean {
    return this.#bearer.keys.signer !== undefined;
  }

  /** Gives null for a token that none of our keys signed, and throws for one of ours that does not hold. */
  authenticate({ bearerToken }: Credentials): MaybePromise<Authentication | null> {
    return typeof bearerToken === 'string' ? this.#bearer.authenticate(bearerToken) : null;
  }

  /** Starts a login for someone who has just proved who they are. */
  async issue(authentication: Authentication): Promise<TokenResponse> {
    checkAuthentication('issue()', authentication);
    // A token counts as a full login, which a remember-me cookie must not turn into.
    if (authentication.anonymous || authentication.rememberMe) throw new AuthenticationError();
    const profile = await this.#profileOf(authentication);
    const { token, result } = await this.#families.start(
      authentication.name,
      async (login) => {
        await confirmPasswordProof(authentication);
        return signAccessToken(this.#settings, this.#bearer.keys, login, profile, Date.now());
      },
      this.#users ? undefined : profile,
    );
    return this.#response(authentication, result, token);
  }

  /** Trades a refresh token for a new pair, with the user's present authorities. */
  async refresh(refreshToken: string): Promise<TokenResponse> {
    // Dated before the family is read, the new token cannot outlast the revocation of a racing logout.
    const now = Date.now();
    try {
      const grant = await this.#families.rotate(refreshToken, async (login) => {
        const { authentication, profile } = await this.#resume(login);
        const accessToken = await signAccessToken(this.#settings, this.#bearer.keys, login, profile, now);
        return { authentication, accessToken };
      });
      if (!grant) throw invalidToken('The refresh token is not valid.');
      const { authentication, accessToken } = grant.result;
      this.#events?.publish({ type: 'authenticationSuccess', mechanism: 'refresh', authentication });
      return this.#response(authentication, accessToken, grant.token);
    } catch (error) {
      if (error instanceof AuthenticationError) {
        this.#events?.publish({ type: 'authenticationFailure', mechanism: 'refresh', code: error.code });
      }
      throw error;
    }
  }

  /** Ends the access token behind `authentication`, and its family. Does nothing if it is not from our token. */
  async revoke(authentication: Authentication): Promise<void> {
    const claims = this.#bearer.claimsOf(checkAuthentication('revoke()', authentication));
    if (!claims) return;
    const { pc_fam: familyId, exp, iat = exp } = claims;
    // The access token goes last: if a step fails, the client can still use it to log out again.
    if (familyId !== undefined) await this.#families.end(familyId);
    const siblingsExpire = Date.now() + Math.max(this.#settings.accessTokenTtl, (exp - iat) * 1000);
    await this.#revokeUntil(
      loginKey(claims),
      Math.max(exp * 1000, familyId === undefined ? 0 : siblingsExpire),
    );
    this.#events?.publish({ type: 'logout', authentication });
  }

  /** @internal Ends the login that a refresh token belongs to, whatever the state of the account. */
  async revokeRefreshToken(refreshToken: unknown): Promise<void> {
    const familyId = this.#families.familyIdOf(refreshToken);
    // Anyone can make up a well-formed token, and must not be able to fill the revocation store that way.
    if (familyId === undefined || !(await this.#families.exists(familyId))) return;
    await this.#revokeAccessTokens(familyId);
    await this.#families.end(familyId);
  }

  /** Ends every login that the user has made so far. */
  async revokeUser(username: string): Promise<void> {
    if (typeof username !== 'string' || username === '') {
      throw new ConfigurationError('revokeUser() needs a username that is a non-empty string.');
    }
    await this.#endLogins(username);
    // A service that ignores letter case may know the user by another spelling, and tokens carry that one.
    const user = this.#users && (await findUser(this.#users, username));
    if (user && user.username !== username) await this.#endLogins(user.username);
  }

  /** Replaces the keys. Tokens of a key that is left out stop working at once. */
  setKeys(keys: readonly JwtKey[]): void {
    this.#bearer.keys = KeyRing.of('setKeys()', keys);
  }

  /** The public keys, as a JWK Set. Secrets are never in it. */
  jwks(): { keys: JsonWebKey[] } {
    return this.#bearer.keys.jwks();
  }

  async #endLogins(username: string): Promise<void> {
    await this.#revocations.revokeUser(username);
    await this.#families.endAll(username);
  }

  #revokeAccessTokens(familyId: string): Promise<void> {
    return this.#revokeUntil(familyKey(familyId), Date.now() + this.#settings.accessTokenTtl);
  }

  #revokeUntil(key: string, tokensExpireAt: number): Promise<void> {
    const expiresAt = Math.ceil(tokensExpireAt + this.#settings.clockTolerance + CLOCK_MARGIN);
    return this.#revocations.revoke(key, Number.isSafeInteger(expiresAt) ? expiresAt : undefined);
  }

  async #profileOf(authentication: Authentication): Promise<Profile> {
    return { authorities: authentication.authorities, claims: await this.#settings.claims(authentication) };
  }

  /** Loads the user again. With no user service, a login keeps what it started with. */
  async #resume({ username, details }: Login): Promise<{ authentication: Authentication; profile: Profile }> {
    if (this.#users) {
      const authentication = await reloadUser(this.#users, username);
      return { authentication, profile: await this.#profileOf(authentication) };
    }
    const profile = details as Profile | undefined;
    if (!profile) throw invalidToken('The refresh token is not valid.');
    const principal = { ...profile.claims, username };
    return {
      authentication: new Authentication({ name: username, authorities: profile.authorities, principal }),
      profile,
    };
  }

  #response({ name, authorities }: Authentication, accessToken: string, refreshToken: string): TokenResponse {
    const expiresIn = this.#settings.accessTokenTtl / 1000;
    return {
      accessToken,
      refreshToken,
      tokenType: 'Bearer',
      expiresIn,
      username: name,
      roles: rolesAmong(authorities),
    };
  }
}
