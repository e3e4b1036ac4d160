import { parseDuration, type Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import type { FactorStore } from '../../login/factors/factor-store.js';

/** What `totp()` and `passkeys()` both take. */
export interface FactorOptions {
  /** Such as `await sqlFactorStore(db)`. There is no default, because a lost record would turn the factor off. */
  store: FactorStore;
  /** How old a login may be to add or remove the factor. Defaults to `'10m'`. */
  recentLogin?: Duration;
  /** Users with one of these roles must add a second factor before their login completes. */
  requiredFor?: readonly string[];
}

export const FACTOR_OPTIONS = ['store', 'recentLogin', 'requiredFor'] as const;

export function readFactorOptions(place: string, options: FactorOptions): { maxAge: number } {
  if (typeof options.store?.find !== 'function') {
    throw new ConfigurationError(
      `${place} needs a store. Pass await sqlFactorStore(db), or new InMemoryFactorStore() for development.`,
    );
  }
  return { maxAge: parseDuration(`${place} recentLogin`, options.recentLogin ?? '10m') };
}

export async function loadPeer<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    throw new ConfigurationError(`The package ${name} could not be loaded. Run: npm install ${name}`, {
      cause,
    });
  }
}
