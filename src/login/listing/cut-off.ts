import { callStore } from '../../core/call-store.js';
import { digest } from '../../tokens/digest.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';

const STORE = 'refresh token store';

/** The time at which all families of one purpose were ended. It is kept beside them, and outlives them. */
export class CutOff {
  readonly #id: string;

  constructor(
    private readonly store: RefreshTokenStore,
    purpose: string,
    private readonly lifetime: number,
  ) {
    this.#id = digest('cut-off', purpose);
  }

  async read(): Promise<number> {
    return Number((await callStore(STORE, () => this.store.find(this.#id)))?.data ?? 0);
  }

  async moveToNow(): Promise<void> {
    const [id, now] = [this.#id, Date.now()];
    const record = { id, owner: id, expiresAt: now + this.lifetime, data: String(now) };
    await callStore(STORE, async () => {
      const old = await this.store.find(id);
      // Only another call at this very moment can make the replacement fail.
      if (old) return void (await this.store.replace({ ...record, version: old.version + 1 }, old.version));
      // SQL keeps an expired row until its next purge.
      await this.store.remove(id);
      try {
        await this.store.create({ ...record, version: 1 }, 1);
      } catch (error) {
        // Two chains may share the store, and the other was first.
        if (!(await this.store.find(id))) throw error;
      }
    });
  }
}
