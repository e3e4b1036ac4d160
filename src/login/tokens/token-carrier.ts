import { LOCAL, type Authentication } from '../../core/authentication.js';
import { AuthenticationError } from '../../core/errors.js';
import { rolesAmong } from '../../core/roles.js';
import { signAccessToken, signerOf, type Profile } from '../../tokens/access-tokens.js';
import type { JwtSettings } from '../../tokens/jwt-options.js';
import type { KeyRing } from '../../tokens/key-ring.js';
import { invalidToken } from '../../tokens/refusals.js';
import type { Family, TokenFamilies } from '../../tokens/token-families.js';
import { confirmAdmission } from '../admit.js';
import { loginOf, restoreIdentity } from '../login.js';
import type { UpgradeLog } from '../password-stamp.js';
import type { LoginPolicy } from '../policy.js';
import { resumeLogin } from '../resume-login.js';
import { loginClaimOf, loginInFamily, STAMP_USE, type TokenLogin } from './token-login.js';
import type { TokenRealm } from './token-realm.js';
import type { TokenStores } from './token-stores.js';

/** What a token login or a refresh returns. */
export interface TokenResponse {
  readonly accessToken: string;
  readonly refreshToken: string;
  readonly tokenType: 'Bearer';
  /** Seconds that the access token lasts. */
  readonly expiresIn: number;
  readonly username: string;
  readonly roles: string[];
}

/** What the pieces of one token service share. */
export interface TokenParts {
  readonly settings: JwtSettings;
  readonly policy: LoginPolicy;
  readonly stores: TokenStores;
  readonly realm: TokenRealm;
  readonly families: TokenFamilies;
  readonly upgrades: UpgradeLog;
  readonly keys: () => KeyRing;
}

const badRefreshToken = (): AuthenticationError => invalidToken('The refresh token is not valid.');

/** Keeps logins in an access token and a refresh family. */
export class TokenCarrier {
  readonly #parts: TokenParts;

  constructor(parts: TokenParts) {
    this.#parts = parts;
  }

  /** `stated` is what the token says of the user, where the app gave its own account of them. */
  async start(admitted: Authentication, stated = admitted): Promise<TokenResponse> {
    // A token counts as a full login, which a remember-me cookie must not turn into.
    if (stated.rememberMe) throw new AuthenticationError();
    const { policy, stores, families } = this.#parts;
    const profile = await this.#profileOf(stated);
    const subject = stated.name === admitted.name ? undefined : stated.name;
    stores.keep();
    const { token, result } = await families.start(
      admitted.name,
      async (family) =>
        this.#sign(family, await confirmAdmission(admitted), { profile, subject, now: Date.now() }),
      policy.users && admitted.source === LOCAL ? undefined : profile,
    );
    return this.#response(stated, result.accessToken, token);
  }

  async renew(refreshToken: string): Promise<{ authentication: Authentication; response: TokenResponse }> {
    // Dated before the family is read, the new token cannot outlast the revocation of a racing logout.
    const now = Date.now();
    const grant = await this.#parts.families.rotate(refreshToken, async (family) => {
      const login = loginInFamily(family);
      const { authentication, profile } = await this.#resume(family, login);
      return { authentication, ...(await this.#sign(family, authentication, { profile, now, ...login })) };
    });
    if (!grant) throw badRefreshToken();
    const { authentication, accessToken } = grant.result;
    return { authentication, response: this.#response(authentication, accessToken, grant.token) };
  }

  /** Loads the user again. Without a user to load, a login keeps what it started with. */
  async #resume(
    family: Family,
    login: TokenLogin,
  ): Promise<{ authentication: Authentication; profile: Profile }> {
    const { policy, realm, upgrades } = this.#parts;
    if (!realm.accepts(login.realm, 'refresh')) throw badRefreshToken();
    const original = family.details as Profile | undefined;
    let kept: Authentication | undefined;
    if (!policy.users || login.source !== LOCAL) {
      if (!original) throw badRefreshToken();
      const principal = { ...original.claims, username: login.name };
      kept = restoreIdentity(login, login.identity ?? { authorities: original.authorities, principal });
    }
    const authentication = await resumeLogin(policy, {
      login,
      kept: kept && (() => kept),
      stampKey: family.secret,
      upgrades,
    });
    return {
      authentication,
      profile: original && authentication === kept ? original : await this.#profileOf(authentication),
    };
  }

  /** The family and the access token each get a stamp under a key that their store or holder lacks. */
  async #sign(
    family: Family,
    authentication: Authentication,
    {
      profile,
      now,
      subject,
      account,
    }: Pick<TokenLogin, 'subject' | 'account'> & { profile: Profile; now: number },
  ): Promise<{ accessToken: string; login: TokenLogin }> {
    const { settings, policy, realm } = this.#parts;
    const keys = this.#parts.keys();
    const stamped = (key: string | undefined): TokenLogin => {
      const login = loginOf(policy, authentication, key);
      // A renewal never loosens the binding, even on a chain that cannot load the user.
      const bound = (login.account ?? account) && {
        ...account,
        stamp: undefined,
        ...login.account,
        id: login.account?.id ?? account?.id,
      };
      return { ...login, account: bound, realm: realm.name, subject };
    };
    const claim = loginClaimOf(stamped(signerOf(keys).derive(STAMP_USE)));
    const owner = { ...family, username: subject ?? authentication.name, login: claim };
    return {
      accessToken: await signAccessToken(settings, keys, owner, profile, now),
      login: stamped(family.secret),
    };
  }

  async #profileOf(authentication: Authentication): Promise<Profile> {
    return {
      authorities: authentication.authorities,
      claims: await this.#parts.settings.claims(authentication),
    };
  }

  #response({ name, authorities }: Authentication, accessToken: string, refreshToken: string): TokenResponse {
    const expiresIn = this.#parts.settings.accessTokenTtl / 1000;
    return {
      accessToken,
      refreshToken,
      tokenType: 'Bearer',
      expiresIn,
      username: name,
      roles: rolesAmong(authorities, this.#parts.policy.rolePrefix),
    };
  }
}
