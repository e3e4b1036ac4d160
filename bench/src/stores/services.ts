// PostgreSQL and Redis on loopback, started in the same way as for the tests.
import bcrypt from 'bcryptjs';
import { tsImport } from 'tsx/esm/api';
import { openPostgres, sqlStores } from '../../../dist/stores/sql/index.js';
import { LOGIN_COST, PASSWORD, userNumber } from '../fixture.js';
import type { StoreUrls } from './chain.js';

interface Service {
  readonly url: string;
  close(): Promise<void>;
}

export const STORED_USERS = 200;

/** Starts both servers, stores the users, and removes everything after `work`. */
export async function withServices(work: (urls: StoreUrls) => Promise<void>): Promise<void> {
  const support = (await tsImport('../../../test/support/servers.ts', import.meta.url)) as {
    hasService(...names: string[]): boolean;
    startPostgres(): Promise<Service>;
    startRedis(): Promise<Service>;
  };
  if (!support.hasService('postgres', 'redis'))
    throw new Error('Install PostgreSQL and Redis for this suite.');
  const [postgres, redis] = await Promise.all([support.startPostgres(), support.startRedis()]);
  try {
    await storeUsers(postgres.url);
    await work({ postgres: postgres.url, redis: redis.url });
  } finally {
    await Promise.all([postgres.close(), redis.close()]);
  }
}

async function storeUsers(url: string): Promise<void> {
  const db = await openPostgres(url);
  const { users } = await sqlStores(db);
  const password = bcrypt.hashSync(PASSWORD, LOGIN_COST);
  for (let index = 0; index < STORED_USERS; index++) {
    const { username, authorities } = userNumber(index);
    await users.createUser({ username, password, authorities, email: `${username}@example.com` });
  }
  await db.destroy();
}
