import { callStore } from '../../core/call-store.js';
import { ServiceError } from '../../core/errors.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import { seal, unseal } from '../../tokens/sealed-text.js';
import type { Grant } from './oauth-client.js';

const STORE = 'provider token store';
const MAX_ATTEMPTS = 5;

export interface Kept extends Grant {
  /** Stands for the issuer and the subject that the tokens are for. */
  readonly identity: string;
  /** Set while an instance refreshes the tokens. */
  readonly busyUntil?: number | undefined;
}

export interface KeptRecord {
  readonly id: string;
  readonly version: number;
  readonly kept: Kept;
}

/** A provider's tokens in a refresh token store. The id is part of the key, so no record opens as another user's. */
export class GrantRecords {
  constructor(
    private readonly store: RefreshTokenStore,
    private readonly secrets: readonly string[],
    private readonly lifetime: number,
  ) {}

  /** A record that no secret opens counts as absent. */
  async find(id: string): Promise<KeptRecord | undefined> {
    const stored = await callStore(STORE, () => this.store.find(id));
    const text = stored && this.secrets.map((secret) => unseal(secret, id, stored.data)).find(Boolean);
    return text ? { id, version: stored.version, kept: JSON.parse(text) as Kept } : undefined;
  }

  /** Returns undefined if another request wrote first. */
  async replace({ id, version }: KeptRecord, kept: Kept): Promise<KeptRecord | undefined> {
    const next = { id, version: version + 1, kept };
    return (await callStore(STORE, () => this.store.replace(this.#sealed(next), version))) === true
      ? next
      : undefined;
  }

  async put(id: string, update: (old: Kept | undefined) => Kept): Promise<void> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const old = await this.find(id);
      if (await (old ? this.replace(old, update(old.kept)) : this.#create(id, update(undefined)))) return;
    }
    throw new ServiceError(503, `The ${STORE} is too busy.`);
  }

  async remove(id: string): Promise<void> {
    await callStore(STORE, () => this.store.remove(id));
  }

  /** Returns false if a racing sign-on created the record first. */
  async #create(id: string, kept: Kept): Promise<boolean> {
    await this.remove(id);
    try {
      await callStore(STORE, () => this.store.create(this.#sealed({ id, version: 1, kept }), 1));
      return true;
    } catch (error) {
      if (await this.find(id)) return false;
      throw error;
    }
  }

  #sealed({ id, version, kept }: KeptRecord) {
    const data = seal(this.secrets[0] as string, id, JSON.stringify(kept));
    return { id, owner: id, version, expiresAt: Date.now() + this.lifetime, data };
  }
}
