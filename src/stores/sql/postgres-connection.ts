import type { PostgresPoolClient } from 'kysely';
import type { PoolClient } from 'pg';

/** Starts a query that is worth preparing. There must be only a few such texts. */
export const PREPARE = '/* portcullis */ ';

const READ_ONLY = '25006';
/** The statement was deallocated, or a column changed its type. */
const STALE_STATEMENT = ['26000', '0A000'];

const statementNames = new Map<string, string>();
/** For each connection that has been set up: whether it can keep prepared statements. */
const canPrepare = new WeakMap<PoolClient, boolean>();

/**
 * A pooler such as PgBouncer runs each transaction on any server connection, so settings and prepared statements
 * would be lost, or reach other clients. It shows itself by announcing a process id that is not the server's.
 */
export async function setUp(client: PoolClient, statementTimeout: string): Promise<void> {
  if (canPrepare.has(client)) return;
  const { rows } = await client.query(
    "select set_config('statement_timeout', $1, false) where pg_backend_pid() = $2::bigint",
    [statementTimeout, (client as { processID?: number }).processID],
  );
  canPrepare.set(client, rows.length > 0);
}

/** pg gives up on a slow query but leaves it running, so its connection must serve nobody else. */
export function lend(client: PoolClient, isAnswer: (error: unknown) => boolean): PostgresPoolClient {
  let failure: Error | undefined;
  let isReadOnly = false;
  const query = async (text: string, values: unknown[]): Promise<unknown> => {
    if (failure) throw failure;
    const name = text.startsWith(PREPARE) && canPrepare.get(client) ? nameOf(text) : undefined;
    try {
      return await (name ? client.query({ name, text, values }) : client.query(text, values));
    } catch (error) {
      const { code = '' } = error as { code?: string };
      if (!isAnswer(error)) failure = error as Error;
      // After a failover, a new connection may reach the new primary.
      isReadOnly ||= code === READ_ONLY;
      if (!name || !STALE_STATEMENT.includes(code)) throw error;
      canPrepare.set(client, false);
      return query(text, values);
    }
  };
  return {
    query: query as PostgresPoolClient['query'],
    release: (discard?: boolean) => client.release(failure ?? (isReadOnly || discard)),
  };
}

function nameOf(text: string): string {
  const name = statementNames.get(text) ?? `portcullis_${statementNames.size}`;
  statementNames.set(text, name);
  return name;
}
