import { digest } from '../tokens/digest.js';
import type { ChainConfigurer } from './extension.js';

const UNKNOWN_KEY = digest('portcullis-health-check');

/** Reports a store in `security.health()`, by asking it for a record that does not exist. */
export function addStoreCheck(chain: ChainConfigurer, name: string, read: (key: string) => unknown): void {
  chain.addHealthCheck(name, async () => void (await read(UNKNOWN_KEY)));
}
