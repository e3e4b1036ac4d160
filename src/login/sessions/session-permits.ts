import { randomText } from '../../tokens/opaque-token.js';
import type { SessionStore } from './session-store.js';

/**
 * A record that all of a user's sessions need. `revokeUser` deletes it, and a later login creates another. So a store
 * that evicts the record of a revocation does not bring those sessions back.
 */
export interface Permit {
  readonly id: string;
  /** When the user's last session ends at the latest. */
  readonly until: number;
}

interface PermitRecord {
  readonly store: SessionStore;
  readonly key: string;
  read(): Promise<Permit | undefined>;
  write(permit: Permit): Promise<void>;
}

const queues = new WeakMap<SessionStore, Map<string, Promise<string>>>();

/** Creates or extends the permit, and returns its id. One user's logins take turns, or each could create its own. */
export async function renewPermit(record: PermitRecord, until: number): Promise<string> {
  const queue = queues.get(record.store) ?? new Map<string, Promise<string>>();
  const work = (): Promise<string> => renew(record, until);
  const turn = queue.get(record.key)?.then(work) ?? work();
  queues.set(record.store, queue.set(record.key, turn));
  try {
    return await turn;
  } finally {
    if (queue.get(record.key) === turn) queue.delete(record.key);
  }
}

async function renew(record: PermitRecord, until: number): Promise<string> {
  const present = await record.read();
  const id = present?.id ?? randomText(16);
  await record.write({ id, until: Math.max(until, present?.until ?? 0) });
  // Another process may have created one at the same time. The last write wins.
  return present?.id ?? (await record.read())?.id ?? id;
}
