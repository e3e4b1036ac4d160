import type { Kysely } from 'kysely';
import {
  Bean,
  Configuration,
  Inject,
  PreDestroy,
  Provides,
  Token,
  UserDetailsService,
} from 'portcullis-security/container';
import { redisStores, type RedisStores } from 'portcullis-security/redis';
import {
  openPostgres,
  openSqlite,
  sqlStores,
  type SqlStores,
  type SqlUserStore,
} from 'portcullis-security/sql';
import { dataFile } from './data-dir.js';
import { Settings } from './settings.js';
import { migrate, type Tables } from './tables.js';

export type Database = Kysely<Tables>;
export const Database = new Token<Database>('Database');

export type Users = SqlUserStore;
export const Users = new Token<Users>('Users');

export type SecurityStores = RedisStores;
export const SecurityStores = new Token<SecurityStores>('SecurityStores');

type InSql = SqlStores & SecurityStores;
const InSql = new Token<InSql>('SqlStores');

@Configuration
@Inject(Settings)
export class StorageConfig {
  #redis: { destroy(): void } | undefined;

  constructor(private readonly settings: Settings) {}

  @Bean(Database, { destroy: (db) => db.destroy() })
  async database(): Promise<Database> {
    const { databaseUrl } = this.settings;
    const db = databaseUrl
      ? await openPostgres<Tables>(databaseUrl)
      : await openSqlite<Tables>(dataFile(this.settings, 'demo.sqlite'));
    await migrate(db, Boolean(databaseUrl));
    return db;
  }

  @Bean(InSql)
  @Inject(Database)
  sqlStores(db: Database): Promise<InSql> {
    return sqlStores(db);
  }

  @Bean(Users)
  @Provides(UserDetailsService)
  @Inject(InSql)
  users({ users }: SqlStores): Users {
    return users;
  }

  @Bean(SecurityStores)
  @Inject(InSql)
  async securityStores(inSql: InSql): Promise<SecurityStores> {
    const { redisUrl: url } = this.settings;
    if (!url) return inSql;

    const { createClient } = await import('redis');
    // Fails the start where Redis is not there, and from then on reconnects for as long as it takes.
    const client = createClient({ url, socket: { reconnectStrategy: () => (this.#redis ? 200 : false) } });
    const stores = redisStores(client);
    this.#redis = await client.connect();
    return stores;
  }

  @PreDestroy
  closeRedis(): void {
    this.#redis?.destroy();
  }
}
