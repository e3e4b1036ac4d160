import type { Client } from './client.js';

const MAX_ENTRIES = 100;

/** Leads from a user to one of their sessions. It grants nothing. */
export interface IndexEntry {
  readonly id: string;
  readonly sessionId: string;
  readonly client: Client;
}

export interface IndexRecord {
  read(): Promise<readonly IndexEntry[] | undefined>;
  write(entries: readonly IndexEntry[]): Promise<void>;
  hasSession(sessionId: string): Promise<unknown>;
}

/**
 * Session stores have no atomic update, so two logins at once can lose an entry. That is why each request checks its
 * own: a session that is in use cannot stay hidden. `replaces` is for a login that has moved to a new session.
 */
export async function enterInIndex(record: IndexRecord, entry: IndexEntry, replaces: boolean): Promise<void> {
  const entries = (await record.read()) ?? [];
  const others = entries.filter(({ id }) => id !== entry.id);
  if (others.length < entries.length && !replaces) return;
  const exists =
    others.length < MAX_ENTRIES
      ? undefined
      : await Promise.all(others.map(({ sessionId }) => record.hasSession(sessionId)));
  await record.write([...others.filter((_, index) => !exists || exists[index]), entry].slice(-MAX_ENTRIES));
}
