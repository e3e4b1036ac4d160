import { isSameName } from '../../authentication/account.js';
import { accountGone, isReservedName } from '../../authentication/load-user.js';
import { Authentication, LOCAL } from '../../core/authentication.js';
import { ServiceError } from '../../core/errors.js';
import { andThen, attempt, type MaybePromise } from '../../core/maybe-promise.js';
import { warnOnce } from '../../core/warnings.js';
import { keysFor, verifyAccessToken } from '../../tokens/access-tokens.js';
import type { AccessClaims } from '../../tokens/claims.js';
import { digest } from '../../tokens/digest.js';
import type { KeyRing } from '../../tokens/key-ring.js';
import type { NameClaim } from '../../tokens/name-claim.js';
import { failedCheck, revokedToken } from '../../tokens/refusals.js';
import { EVERYONE_KEY, familyKey, userKey } from '../../tokens/revocations.js';
import type { SigningKey } from '../../tokens/signing-key.js';
import { VerifiedCache } from '../../tokens/verified-cache.js';
import { checkForeignToken } from '../factors/unchallenged.js';
import type { LoginPolicy } from '../policy.js';
import { resumeLogin, type PresentedLogin } from '../resume-login.js';
import {
  checkSource,
  identityInClaims,
  loginInClaims,
  loginOfSubject,
  STAMP_USE,
  type ClaimedLogin,
  type TokenLogin,
} from './token-login.js';
import type { TokenParts } from './token-parts.js';
import { checkTies } from './token-ties.js';

interface Verified extends PresentedLogin {
  readonly login: TokenLogin;
  readonly claims: AccessClaims;
}

/** Made of claims, since one token can be spelt in several ways that all verify. */
export function loginKey(claims: AccessClaims, nameClaim: NameClaim): string {
  const { pc_fam: familyId, sub, jti, iat, exp } = claims;
  if (familyId !== undefined) return familyKey(familyId);
  // Version 0.1 keyed its logouts on `sub`, and they must stay in force where `sub` names the same user.
  const name = nameClaim.read(claims)?.name;
  return `token:${digest(sub === undefined || sub === name ? name : [sub, name], jti, iat, exp)}`;
}

/** Turns an access token into an Authentication. The cache saves the signature check and nothing else. */
export class BearerProvider {
  readonly #cache = new VerifiedCache<Verified>();
  readonly #parts: TokenParts;
  #keys: KeyRing;

  constructor(parts: TokenParts) {
    this.#parts = parts;
    this.#keys = parts.settings.keys;
  }

  get keys(): KeyRing {
    return this.#keys;
  }

  set keys(keys: KeyRing) {
    this.#keys = keys;
    this.#cache.clear();
  }

  /** Returns null for a token that none of our keys signed, which may be another provider's. */
  authenticate(token: string): MaybePromise<Authentication | null> {
    const cached = this.#cache.get(token);
    if (cached) return this.#resume(cached);
    const ring = this.#keys;
    const candidates = keysFor(token, ring);
    if (candidates.length === 0) return null;
    const { settings } = this.#parts;
    return verifyAccessToken(settings, candidates, token).then((signed) => {
      // The key may have been removed while it was at work.
      if (ring !== this.#keys) return this.authenticate(token);
      if (!signed) return null;
      const verified = this.#present(signed.claims, signed.key);
      this.#cache.set(token, verified, signed.claims.exp * 1000 + settings.clockTolerance);
      return this.#resume(verified);
    });
  }

  /** The claims behind an authentication, if this provider made it. */
  claimsOf(authentication: Authentication): AccessClaims | undefined {
    const isOurs = Authentication.provenanceOf(authentication).verifier === this;
    return isOurs ? (authentication.claims as AccessClaims) : undefined;
  }

  #resume(verified: Verified): MaybePromise<Authentication> {
    const { settings, policy, realm } = this.#parts;
    if (!realm.accepts(verified.login.realm, 'access'))
      throw failedCheck('realm', 'The token is for another set of users.');
    const caller = settings.validate
      ? andThen(this.#validate(verified.claims), () => resumeLogin(policy, verified))
      : resumeLogin(policy, verified);
    return verified.claims.pc_fam === undefined
      ? andThen(caller, (one) => checkForeignToken(policy.factors, one))
      : caller;
  }

  #present(claims: AccessClaims, key: SigningKey): Verified {
    const { settings, stores, upgrades, policy } = this.#parts;
    const login = this.#loginOf(claims);
    if (isReservedName(login.name)) throw failedCheck('claims');
    checkSource(this.#parts, login);
    const keys = [userKey(login.name), loginKey(claims, settings.nameClaim)];
    return {
      login,
      claims,
      verifier: this,
      upgrades,
      stampKey: login.account?.stamp && key.derive(STAMP_USE),
      kept: this.#keep(claims, login),
      latest: undefined,
      cacheKey: claims,
      checkLive: () =>
        andThen(stores.revocations.find(policy.listsLogins ? [...keys, EVERYONE_KEY] : keys), (marks) => {
          if (marks[1] !== 0 || (marks[2] && (claims.iat ?? 0) * 1000 <= marks[2])) throw revokedToken();
          this.#checkGeneration(claims, marks[0] as number);
          return checkTies(stores.revocations, login.ties);
        }),
      checkOtherName: (name) => {
        // The subject of a token signed elsewhere may be an id or an email. Ours was the stored name.
        if (claims.pc_fam !== undefined && (login.account || !isSameName(name, login.name)))
          throw accountGone();
        // revokeUser is given the stored name.
        return andThen(stores.revocations.markOf(name), (mark) => this.#checkGeneration(claims, mark));
      },
    };
  }

  #loginOf(claims: AccessClaims): ClaimedLogin {
    if (claims.pc_fam !== undefined) return loginInClaims(claims);
    const { settings, policy } = this.#parts;
    const subject = settings.nameClaim.read(claims);
    if (!subject) throw failedCheck('claims', 'The token does not name its user in the expected claim.');
    if (!settings.validate) refuseForeignToken(policy);
    return loginOfSubject(subject, policy.users);
  }

  /** Undefined where the user is loaded. An id alone says nothing of a user, so it is always looked up. */
  #keep(claims: AccessClaims, login: ClaimedLogin): (() => MaybePromise<Authentication>) | undefined {
    const { settings, families, policy } = this.#parts;
    const { trustClaims, nameClaim } = settings;
    const isOwn = claims.pc_fam !== undefined;
    if (login.source === LOCAL && (!trustClaims || (!isOwn && login.account))) return undefined;

    const name = isOwn && !nameClaim.putsIdInSub && typeof claims.sub === 'string' ? claims.sub : login.name;
    const stated = { ...login, name };
    const origin = { verifier: this, users: policy.users };
    const isComplete =
      !login.inFamily || (trustClaims && !login.needsStep && claims.authorities !== undefined);
    let known = isComplete ? identityInClaims(claims, stated, origin) : undefined;
    const load = async (): Promise<Authentication> => {
      const { identity, authorities } = ((await families.loginOf(claims.pc_fam as string)) ??
        {}) as Partial<TokenLogin>;
      if (trustClaims && authorities && !login.needsStep)
        return (known = identityInClaims(claims, stated, origin, authorities));
      if (!identity) throw revokedToken();
      const { source, factors } = login;
      return (known = new Authentication(
        { ...identity, name, source, factors },
        { verifier: this },
        { claims },
      ));
    };
    return () => known ?? load();
  }

  #validate(claims: AccessClaims): MaybePromise<void> {
    const verdict = attempt(
      () => this.#parts.settings.validate?.(claims),
      (cause) => {
        throw new ServiceError(500, 'The validate function of jwt() failed.', { cause });
      },
    );
    return andThen(verdict, (isValid) => {
      if (isValid === true) return;
      if (claims.pc_fam !== undefined) {
        warnOnce(
          'PORTCULLIS_OWN_TOKEN_REJECTED',
          'The validate function of jwt() rejected a token that this library issued. If it requires a claim, add that to jwt({ claims }).',
        );
      }
      throw failedCheck('validate');
    });
  }

  #checkGeneration({ pc_gen: atLogin, iat = 0 }: AccessClaims, mark: number): void {
    const {
      settings: { clockTolerance },
      stores,
    } = this.#parts;
    // A token signed elsewhere has only its date to show that it came after the revocation.
    const isNewer =
      atLogin === undefined
        ? mark === 0 || (iat * 1000 > mark + clockTolerance && iat * 1000 <= Date.now() + clockTolerance)
        : stores.revocations.isCurrent(atLogin, mark);
    if (!isNewer) throw revokedToken();
  }
}

function refuseForeignToken({ strictness }: LoginPolicy): void {
  if (strictness.enforces('rejectForeignTokens'))
    throw failedCheck('kind', 'The token was not issued by this app.');
  strictness.warn(
    'PORTCULLIS_FOREIGN_TOKEN',
    'jwt() accepted a token that other code signed with its key. If that key signs other kinds of token, they ' +
      'may log users in too. Say which tokens are access tokens with jwt({ validate }), or use strict().',
  );
}
