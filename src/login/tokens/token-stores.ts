import { callStore } from '../../core/call-store.js';
import { digest } from '../../tokens/digest.js';
import type { JwtOptions, JwtSettings } from '../../tokens/jwt-options.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import { Revocations } from '../../tokens/revocations.js';
import { MAX_UPGRADES, type UpgradeLog } from '../password-stamp.js';

const STORE = 'refresh token store';

/** The stores of one token service. A default one can be swapped for that of a chain with the same tokens. */
export class TokenStores {
  families: RefreshTokenStore;
  revocations: Revocations;
  #spare: { families: boolean; revocations: boolean };

  constructor(options: JwtOptions, { refresh, revocationStore }: JwtSettings) {
    this.families = refresh.store;
    this.revocations = new Revocations(revocationStore);
    this.#spare = { families: !options.refreshTokenStore, revocations: !options.revocationStore };
  }

  /** Call it before a write. From then on a swap would lose data. */
  keep(): void {
    this.#spare = { families: false, revocations: false };
  }

  shareWith(other: TokenStores): void {
    for (const part of ['families', 'revocations'] as const) {
      const [taker, giver] = other.#spare[part] ? [other, this] : [this, other];
      if (!taker.#spare[part]) continue;
      Object.assign(taker, { [part]: giver[part] });
      taker.#spare[part] = giver.#spare[part] = false;
    }
  }
}

/** Keeps notes as records of a refresh token store. `lifetime` is that of the longest login. */
export function upgradeLogIn(store: () => RefreshTokenStore, purpose: string, lifetime: number): UpgradeLog {
  return {
    read: async (id) => (await callStore(STORE, () => store().find(digest(purpose, id))))?.data,
    async write(id, data, username) {
      const owner = digest('upgrades', purpose, username);
      const record = { id: digest(purpose, id), owner, version: 1, expiresAt: Date.now() + lifetime, data };
      // Two chains may share the store.
      if (await callStore(STORE, () => store().find(record.id))) return;
      // Logins that race each write a note, and only one of their hashes is kept.
      await callStore(STORE, () => store().create(record, MAX_UPGRADES * 8));
    },
  };
}
