import type { SqliteDatabase, SqliteStatement } from 'kysely';
import type Database from 'libsql';

export function isBusy(error: unknown): boolean {
  return String((error as { code?: unknown } | undefined)?.code).startsWith('SQLITE_BUSY');
}

/**
 * libsql leaves a statement that failed with SQLITE_BUSY in progress, and its connection then acknowledges writes
 * without committing them. Running that statement again to its end repairs the connection. Otherwise it is replaced,
 * as soon as it is outside a transaction. `exec` does not have this fault.
 */
export class SqliteFile implements SqliteDatabase {
  readonly #connect: () => Database.Database;
  readonly #unfinished = new Map<string, Database.Statement>();
  #connection: Database.Database;

  constructor(connect: () => Database.Database) {
    this.#connect = connect;
    this.#connection = connect();
  }

  get inTransaction(): boolean {
    return this.#connection.inTransaction;
  }

  exec(sql: string): void {
    this.#sound().exec(sql);
  }

  prepare(sql: string): SqliteStatement {
    const statement = this.#unfinished.get(sql) ?? this.#sound().prepare(sql);
    const watch = <T>(work: () => T): T => {
      try {
        const result = work();
        this.#unfinished.delete(sql);
        return result;
      } catch (error) {
        if (isBusy(error)) this.#unfinished.set(sql, statement);
        throw error;
      }
    };
    return {
      reader: statement.reader,
      all: (parameters) => watch(() => statement.all(parameters)),
      run: (parameters) => watch(() => statement.run(parameters)),
      iterate: (parameters) => statement.iterate(parameters),
    };
  }

  close(): void {
    this.#connection.close();
  }

  #sound(): Database.Database {
    if (this.#unfinished.size > 0 && !this.inTransaction) {
      const old = this.#connection;
      this.#connection = this.#connect();
      this.#unfinished.clear();
      old.close();
    }
    return this.#connection;
  }
}
