import { setTimeout as sleep } from 'node:timers/promises';
import { SqliteDriver, type CompiledQuery, type DatabaseConnection, type QueryResult } from 'kysely';
import type { SqliteFile } from './sqlite-file.js';

const LOCK_TIMEOUT = 2000;
const MAX_PAUSE = 50;
const WRITE = /^\s*(insert|update|delete|replace|create|drop|alter|with\b[^]*\b(insert|update|delete))\b/i;
const BEGIN_WRITING = /^\s*begin\s+(immediate|exclusive)\b/i;

/** Waits for another process's write lock with timers. SQLite's own wait would block the event loop. */
export class WaitingSqliteDriver extends SqliteDriver {
  readonly #file: SqliteFile;

  constructor(file: SqliteFile) {
    super({ database: file });
    this.#file = file;
  }

  override async acquireConnection(): Promise<DatabaseConnection> {
    const connection = await super.acquireConnection();
    let previous: Promise<unknown> = Promise.resolve();
    return {
      // One at a time, since a query may lend the connection to others while it waits.
      executeQuery: <Row>(query: CompiledQuery) => {
        const execute = () => this.#execute<Row>(connection, query);
        return (previous = previous.then(execute, execute));
      },
      streamQuery: (query, chunkSize) => connection.streamQuery(query, chunkSize),
    };
  }

  async #execute<Row>(connection: DatabaseConnection, query: CompiledQuery): Promise<QueryResult<Row>> {
    const run = () => connection.executeQuery<Row>(query);
    if (this.#file.inTransaction) return untilUnlocked(run, sleep);
    if (BEGIN_WRITING.test(query.sql)) return this.#begin(query.sql).then(() => ({ rows: [] }));
    if (!WRITE.test(query.sql)) return untilUnlocked(run, sleep);

    await this.#begin('begin immediate');
    try {
      return await run();
    } finally {
      this.#commit();
    }
  }

  /** Reads do not need the lock, so they get the connection during each pause. */
  #begin(statement: string): Promise<void> {
    return untilUnlocked(
      () => this.#file.exec(statement),
      async (pause) => {
        await super.releaseConnection();
        await sleep(pause);
        await super.acquireConnection();
      },
    );
  }

  /** Also after a failed statement: SQLite has already undone as much as the statement asked for. */
  #commit(): void {
    try {
      if (this.#file.inTransaction) this.#file.exec('commit');
    } finally {
      if (this.#file.inTransaction) this.#file.exec('rollback');
    }
  }
}

async function untilUnlocked<T>(
  work: () => T | Promise<T>,
  wait: (milliseconds: number) => Promise<void>,
): Promise<T> {
  const deadline = performance.now() + LOCK_TIMEOUT;
  for (let pause = 1; ; pause = Math.min(2 * pause, MAX_PAUSE)) {
    try {
      return await work();
    } catch (error) {
      // SQLITE_BUSY_SNAPSHOT means that the transaction has read stale data, which no wait can mend.
      const { code } = error as { code?: unknown };
      if ((code !== 'SQLITE_BUSY' && code !== 'SQLITE_BUSY_RECOVERY') || performance.now() > deadline)
        throw error;
    }
    await wait(pause);
  }
}
