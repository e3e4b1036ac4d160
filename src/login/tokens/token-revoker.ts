import type { UserId } from '../../authentication/account.js';
import { keysFor, verifyAccessToken } from '../../tokens/access-tokens.js';
import type { AccessClaims } from '../../tokens/claims.js';
import { nameForId } from '../../tokens/name-claim.js';
import { ignoreRefusal } from '../../tokens/refusals.js';
import { familyKey } from '../../tokens/revocations.js';
import type { TokenLogin } from './token-login.js';
import type { TokenParts } from './token-parts.js';

/** A revocation outlasts its tokens by this much, for instances whose clocks lag. */
const CLOCK_MARGIN = 300_000;

/** The claims of a token whose bearer may end it. It reads neither the account nor the revocations. */
export async function endableClaimsOf(
  { settings, keys, realm }: TokenParts,
  token: string,
): Promise<AccessClaims | undefined> {
  const claims = (await verifyAccessToken(settings, keysFor(token, keys()), token).catch(ignoreRefusal))
    ?.claims;
  if (!claims || claims.cnf !== undefined) return undefined;
  return realm.accepts((claims.pc_login as TokenLogin | undefined)?.realm, 'access') ? claims : undefined;
}

/** Ends logins in the stores of all the services that accept the same tokens. */
export class TokenRevoker {
  /** The app's other token services. */
  readonly neighbours = new Set<TokenParts>();

  constructor(private readonly peers: () => readonly TokenParts[]) {}

  /** `key` is the token's key in the revocation store. */
  async endLogin({ pc_fam: familyId, exp, iat = exp }: AccessClaims, key: string): Promise<void> {
    // The access token goes last: if a step fails, the client can still use it to log out again.
    if (familyId !== undefined) await this.endFamily(familyId);
    const siblingsExpire = Date.now() + Math.max(this.#longestTtl(), (exp - iat) * 1000);
    await this.#revokeUntil(key, Math.max(exp * 1000, familyId === undefined ? 0 : siblingsExpire));
  }

  async endLoginsOfName(username: string): Promise<void> {
    await this.#inEach('revocations', ({ stores }) => stores.revocations.revokeUser(username));
    await this.#inEach('families', ({ families }) => families.endAll(username));
  }

  /** A token that names only an id must stay revoked when its user is renamed. */
  async endLoginsOfId(id: UserId | undefined): Promise<void> {
    if (id === undefined || !this.peers().some(({ settings }) => settings.nameClaim.isCustom)) return;
    await this.#inEach('revocations', ({ stores }) => stores.revocations.revokeUser(nameForId(id)));
  }

  endFamily(familyId: string): Promise<void> {
    return this.#inEach('families', ({ families }) => families.end(familyId));
  }

  /** The mark must outlast every family that is tied to it. */
  endTied(key: string): Promise<void> {
    const lifetime = Math.max(...this.peers().map(({ settings }) => settings.refresh.absoluteTtl));
    return this.#revokeUntil(key, Date.now() + lifetime + this.#longestTtl());
  }

  revokeAccessTokens(familyId: string): Promise<void> {
    return this.#revokeUntil(familyKey(familyId), Date.now() + this.#longestTtl());
  }

  #revokeUntil(key: string, tokensExpireAt: number): Promise<void> {
    const tolerance = Math.max(...this.#signers().map(({ settings }) => settings.clockTolerance));
    const expiresAt = Math.ceil(tokensExpireAt + tolerance + CLOCK_MARGIN);
    const revoke = ({ stores }: TokenParts) =>
      stores.revocations.revoke(key, Number.isSafeInteger(expiresAt) ? expiresAt : undefined);
    return this.#inEach('revocations', revoke, this.#signers());
  }

  /** A service with another key also signs access tokens for a login, if it accepts the login's refresh token. */
  #signers(): TokenParts[] {
    const renews = ({ stores, realm }: TokenParts): boolean =>
      this.peers().some(
        (peer) => peer.stores.families === stores.families && realm.accepts(peer.realm.name, 'refresh'),
      );
    return [...this.peers(), ...[...this.neighbours].filter(renews)];
  }

  #longestTtl(): number {
    return Math.max(...this.#signers().map(({ settings }) => settings.accessTokenTtl));
  }

  /** Writes once to each store of that kind. */
  async #inEach(
    kind: 'families' | 'revocations',
    write: (parts: TokenParts) => Promise<void>,
    services = this.peers(),
  ): Promise<void> {
    const byStore = new Map(services.map((parts) => [parts.stores[kind], parts]));
    for (const { stores } of byStore.values()) stores.keep();
    await Promise.all([...byStore.values()].map(write));
  }
}
