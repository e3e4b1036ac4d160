import { setTimeout as sleep } from 'node:timers/promises';
import { Authentication } from '../../core/authentication.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { AccessDeniedError, ConfigurationError, ServiceError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { accountOf, type AccountKey } from '../../login/account-key.js';
import { digest } from '../../tokens/digest.js';
import { secretAdvice } from '../../tokens/key-material.js';
import { checkRefreshTokenStore, type RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import { GrantRecords, type Kept, type KeptRecord } from './grant-records.js';
import type { Grant, OAuthClient } from './oauth-client.js';
import { isDeadGrant, providerUnavailable, translateProviderError } from './provider-errors.js';

const PLACE = 'ProviderTokens';
const POLL_INTERVAL = 100;
/** Discovery and the refresh may each take a timeout. The third is for the store and for clocks that differ. */
const TIMEOUTS_PER_TURN = 3;

/** The options of `ProviderTokens`. */
export interface ProviderTokensOptions {
  /** At least 32 characters. With a list, the first encrypts and all decrypt. */
  secret: string | readonly string[];
  /** Any refresh token store, such as the one of `jwt()`. */
  store: RefreshTokenStore;
  /** How long tokens are kept after the last sign-on or refresh. Defaults to `'90d'`. */
  lifetime?: Duration;
}

/**
 * Keeps users' tokens of one provider, encrypted, and refreshes them. Pass it as that provider's `keepTokens`.
 *
 * @example
 * const githubTokens = new ProviderTokens({ secret: process.env.TOKEN_KEY, store: refreshTokenStore });
 * const token = await githubTokens.accessToken(authenticationOf(req));
 */
export class ProviderTokens {
  readonly #records: GrantRecords;
  readonly #pending = new Map<string, Promise<string | undefined>>();
  #attached: OAuthClient | undefined;

  constructor(options: ProviderTokensOptions) {
    checkOptions(PLACE, options, ['secret', 'store', 'lifetime']);
    const secrets = [options.secret].flat();
    if (secrets.length === 0 || !secrets.every((secret) => typeof secret === 'string' && secret.length >= 32))
      throw new ConfigurationError(`${PLACE} secret must have 32 characters or more. ${secretAdvice(32)}`);
    const store = checkRefreshTokenStore(`${PLACE} store`, options.store);
    this.#records = new GrantRecords(
      store,
      secrets,
      parseDuration(`${PLACE} lifetime`, options.lifetime ?? '90d'),
    );
  }

  /**
   * Returns a valid access token, or undefined if the user must sign on again to get one. Throws a 403 for a
   * delegated caller, such as an API key: pass `accountOf(caller)` to allow those.
   */
  async accessToken(owner: Authentication | AccountKey): Promise<string | undefined> {
    if (Authentication.is(owner) && owner.delegation) {
      throw new AccessDeniedError("Only the account's owner can use its provider tokens.", {
        code: 'ERR_DELEGATED_LOGIN',
      });
    }
    const id = this.#idOf(owner);
    const pending = this.#pending.get(id) ?? this.#current(id).finally(() => this.#pending.delete(id));
    this.#pending.set(id, pending);
    return pending;
  }

  /** Deletes a user's tokens. It does not revoke them at the provider. */
  async forget(owner: Authentication | AccountKey): Promise<void> {
    await this.#records.remove(this.#idOf(owner));
  }

  /** @internal */
  attach(client: OAuthClient): void {
    const { issuer, clientId } = (this.#attached ??= client);
    if (issuer !== client.issuer || clientId !== client.clientId)
      throw new ConfigurationError(
        `${client.place}.keepTokens belongs to another provider. Create one ${PLACE} for each.`,
      );
  }

  /** @internal */
  read(id: string): Promise<unknown> {
    return this.#records.find(id);
  }

  /** @internal Some providers send a refresh token only with the first sign-on, so the old one stays. */
  async keep(
    owner: Authentication | AccountKey,
    { issuer, subject }: { issuer: string; subject: string },
    grant: Grant | undefined,
  ): Promise<void> {
    if (!grant) return;
    const identity = digest(issuer, subject);
    await this.#records.put(this.#idOf(owner), (old) => ({
      ...grant,
      identity,
      refreshToken: grant.refreshToken ?? (old?.identity === identity ? old.refreshToken : undefined),
    }));
  }

  /**
   * Providers rotate refresh tokens, and may revoke the grant if one is used twice. So one instance refreshes
   * while the others wait.
   */
  async #current(id: string): Promise<string | undefined> {
    const turn = this.#client.policy.timeoutMs * TIMEOUTS_PER_TURN;
    for (
      const deadline = performance.now() + 2 * turn;
      performance.now() < deadline;
      await sleep(POLL_INTERVAL)
    ) {
      const record = await this.#records.find(id);
      if (!record) return undefined;
      const { accessToken, refreshToken, renewAt = Infinity, busyUntil = 0 } = record.kept;
      if (Date.now() < renewAt) return accessToken;
      if (refreshToken === undefined) return undefined;
      if (Date.now() < busyUntil) continue;
      const claimed = await this.#records.replace(record, { ...record.kept, busyUntil: Date.now() + turn });
      if (claimed) return this.#refresh(claimed, refreshToken);
    }
    throw new ServiceError(503, "Another instance is still refreshing the provider's tokens.");
  }

  async #refresh(record: KeptRecord, refreshToken: string): Promise<string | undefined> {
    const kept: Kept = { ...record.kept, busyUntil: undefined };
    let grant: Grant;
    try {
      ({ grant } = await this.#client.grant((library, configuration) =>
        library.refreshTokenGrant(configuration, refreshToken),
      ));
    } catch (thrown) {
      const isDead = isDeadGrant(thrown);
      await this.#records.replace(record, isDead ? { ...kept, refreshToken: undefined } : kept);
      if (isDead) return undefined;
      const error = translateProviderError(this.#client.issuer, thrown);
      throw error.status >= 500 ? error : providerUnavailable(error.cause);
    }
    // If this fails, a sign-on has stored newer tokens, or the app has deleted them.
    await this.#records.replace(record, {
      ...kept,
      ...grant,
      refreshToken: grant.refreshToken ?? refreshToken,
    });
    return grant.accessToken;
  }

  #idOf(owner: Authentication | AccountKey): string {
    const key = Authentication.is(owner) ? (accountOf(owner)?.key ?? [owner.source, owner.name]) : owner?.key;
    if (key === undefined)
      throw new ConfigurationError(`${PLACE} needs an Authentication, or the result of accountOf().`);
    return digest('provider tokens', this.#client.issuer, this.#client.clientId, key);
  }

  get #client(): OAuthClient {
    if (this.#attached) return this.#attached;
    throw new ConfigurationError(
      `This ${PLACE} has no provider. Pass it as keepTokens, and build the chain first.`,
    );
  }
}
