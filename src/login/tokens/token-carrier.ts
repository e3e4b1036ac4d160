import { LOCAL, type Authentication } from '../../core/authentication.js';
import { AuthenticationError } from '../../core/errors.js';
import { rolesAmong } from '../../core/roles.js';
import {
  checkLength,
  MAX_TOKEN_LENGTH,
  signAccessToken,
  signerOf,
  type Profile,
} from '../../tokens/access-tokens.js';
import { invalidToken } from '../../tokens/refusals.js';
import type { Family } from '../../tokens/token-families.js';
import { confirmAdmission } from '../admit.js';
import { loginOf, restoreIdentity } from '../login.js';
import { resumeLogin } from '../resume-login.js';
import { checkRefreshKeys, confirmationToIssue, tokenTypeOf } from './token-binding.js';
import { checkSource, loginClaimOf, loginInFamily, STAMP_USE, type TokenLogin } from './token-login.js';
import type { TokenParts } from './token-parts.js';
import { markOf } from './token-realm.js';
import { checkTies } from './token-ties.js';

/** What a token login or a refresh returns. */
export interface TokenResponse {
  readonly accessToken: string;
  readonly refreshToken: string;
  /** Only with `dpop()` can it also be `'DPoP'`. */
  readonly tokenType: 'Bearer';
  /** Seconds that the access token lasts. */
  readonly expiresIn: number;
  readonly username: string;
  readonly roles: string[];
}

/** How the tokens of a login reach the client. */
export interface TokenFormat {
  readonly inCookie?: boolean;
  /** There is no refresh token. */
  readonly isAccessOnly?: boolean;
}

export interface Issued {
  readonly authentication: Authentication;
  readonly response: Omit<TokenResponse, 'refreshToken'> & Partial<TokenResponse>;
}

interface Signing extends Pick<TokenLogin, 'subject' | 'ties' | 'account' | 'cnf' | 'unsourced'> {
  readonly profile: Profile;
  readonly format: TokenFormat;
  readonly now: number;
}

interface Signed {
  readonly accessToken: string;
  readonly login: TokenLogin;
  readonly needsFamily: boolean;
}

/** A cookie has 4,096 bytes for its name and its value. */
const ROOM_IN_COOKIE = 4000;

const badRefreshToken = (): AuthenticationError => invalidToken('The refresh token is not valid.');

/** Keeps logins in an access token and a refresh family. */
export class TokenCarrier {
  readonly #parts: TokenParts;

  constructor(parts: TokenParts) {
    this.#parts = parts;
  }

  /** `stated` is what the token says of the user, where the app gave its own account of them. */
  async start(
    admitted: Authentication,
    format: TokenFormat,
    stated = admitted,
    ties?: TokenLogin['ties'],
  ): Promise<Issued> {
    // A token counts as a full login, which a remember-me cookie must not turn into.
    if (stated.rememberMe) throw new AuthenticationError();
    const { settings, policy, stores, families } = this.#parts;
    const profile = await this.#profileOf(stated);
    const subject = stated.name === admitted.name ? undefined : stated.name;
    // A browser sends a cookie without any proof.
    const cnf = format.inCookie ? undefined : await confirmationToIssue(policy.bindings ?? []);
    const sign = async (family: Family) =>
      this.#sign(family, await confirmAdmission(admitted), {
        profile,
        subject,
        ties,
        cnf,
        format,
        now: Date.now(),
      });
    stores.keep();
    if (format.isAccessOnly) {
      const lifetime = settings.accessTokenTtl + settings.clockTolerance;
      return this.#issued(stated, await families.startWithoutToken(admitted.name, sign, lifetime), undefined);
    }
    const details = policy.users && admitted.source === LOCAL ? undefined : profile;
    const { token, result } = await families.start(admitted.name, sign, details);
    return this.#issued(stated, result, token);
  }

  async renew(refreshToken: string, format: TokenFormat): Promise<Issued> {
    // Dated before the family is read, the new token cannot outlast the revocation of a racing logout.
    const now = Date.now();
    const grant = await this.#parts.families.rotate(refreshToken, async (family) => {
      const login = loginInFamily(family);
      await checkRefreshKeys(this.#parts.policy.bindings ?? [], login.cnf);
      const { authentication, profile } = await this.#resume(family, login);
      const signed = await this.#sign(family, authentication, { ...login, profile, format, now });
      return { authentication, ...signed };
    });
    if (!grant) throw badRefreshToken();
    return this.#issued(grant.result.authentication, grant.result, grant.token);
  }

  /** Loads the user again. Without a user to load, a login keeps what it started with. */
  async #resume(
    family: Family,
    login: TokenLogin,
  ): Promise<{ authentication: Authentication; profile: Profile }> {
    const { policy, realm, upgrades } = this.#parts;
    if (!realm.accepts(login.realm, 'refresh') || realm.isRivalsKey(login.keyMark)) throw badRefreshToken();
    checkSource(this.#parts, login);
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
    { profile, format, now, subject, ties, account, cnf, unsourced }: Signing,
  ): Promise<Signed> {
    const { settings, policy, realm } = this.#parts;
    await checkTies(this.#parts.stores.revocations, ties);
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
      return { ...login, account: bound, realm: realm.name, subject, ties, cnf, unsourced };
    };
    const [inToken, inFamily] = [stamped(signerOf(keys).derive(STAMP_USE)), stamped(family.secret)];
    const named = { name: subject ?? authentication.name, id: inToken.account?.id };
    const sign = async (stated: Partial<Profile>, authorities?: readonly string[]): Promise<Signed> => {
      const login = loginClaimOf({ ...inToken, authorities }, settings.nameClaim);
      const accessToken = await signAccessToken(
        settings,
        keys,
        { ...family, subject: named, login },
        cnf ? { ...stated, claims: { ...stated.claims, cnf } } : stated,
        now,
      );
      const kept = { ...inFamily, authorities, keyMark: markOf(signerOf(keys)) };
      return { accessToken, login: kept, needsFamily: login.inFamily === true };
    };

    let signed = await sign(profile);
    // Other services may trust the authorities of a bearer token, and cannot read our store.
    const room = format.inCookie ? ROOM_IN_COOKIE : settings.trustClaims ? Infinity : MAX_TOKEN_LENGTH;
    if (signed.accessToken.length > room) {
      const isReloaded = !settings.trustClaims && authentication.source === LOCAL;
      signed = await sign({ claims: profile.claims }, isReloaded ? undefined : profile.authorities);
    }
    checkLength(signed.accessToken);
    return signed;
  }

  async #profileOf(authentication: Authentication): Promise<Profile> {
    return {
      authorities: authentication.authorities,
      claims: await this.#parts.settings.claims(authentication),
    };
  }

  #issued(
    authentication: Authentication,
    { accessToken, login }: Signed,
    refreshToken: string | undefined,
  ): Issued {
    const response = {
      accessToken,
      refreshToken,
      tokenType: tokenTypeOf(this.#parts.policy.bindings ?? [], login.cnf) as 'Bearer',
      expiresIn: this.#parts.settings.accessTokenTtl / 1000,
      username: authentication.name,
      roles: rolesAmong(authentication.authorities, this.#parts.policy.rolePrefix),
    } as const;
    return { authentication, response };
  }
}
