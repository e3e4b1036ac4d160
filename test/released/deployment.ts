import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { RedisStore } from 'connect-redis';
import { MemoryStore } from 'express-session';
import { sql } from 'kysely';
import { redisStores } from 'portcullis-security/redis';
import { openPostgres, openSqlite, sqlStores } from 'portcullis-security/sql';
import { createClient } from 'redis';
import { send } from '../support/http.js';
import { buildApps } from './apps.js';

export const BACKENDS = ['sqlite', 'postgres', 'redis'];

const REDIS_TYPES = {
  string: { read: (key) => ['GET', key], write: (key, value) => ['SET', key, value] },
  hash: {
    read: (key) => ['HGETALL', key],
    write: (key, value) => ['HSET', key, ...(Array.isArray(value) ? value : Object.entries(value).flat())],
  },
  zset: {
    read: (key) => ['ZRANGE', key, '0', '-1', 'WITHSCORES'],
    write: (key, value) => ['ZADD', key, ...value.flat().map(String).reverse()],
  },
};

/**
 * Serves the apps on real stores that start with `data`, which is what `dump()` returned. With Redis, the users
 * are in SQLite. Without it, the sessions are in express-session's own store.
 */
export async function deploy(backend, { server, issuer, data = { sql: [], redis: [], sessions: {} } }) {
  const url = backend === 'postgres' && (await server.createDatabase());
  const db = await (url ? openPostgres(url) : openSqlite(':memory:'));
  for (const statement of data.sql) await sql.raw(statement).execute(db);

  const redis = backend === 'redis' && (await createClient({ url: server.url }).connect());
  if (redis) await redis.flushAll();
  for (const { key, type, value, ttl } of data.redis) {
    await redis.sendCommand(REDIS_TYPES[type].write(key, value));
    if (ttl > 0) await redis.pExpire(key, ttl);
  }

  const sessionStore = redis ? new RedisStore({ client: redis }) : new MemoryStore();
  if (!redis) Object.assign(sessionStore.sessions, data.sessions);

  const { users, refreshTokenStore, revocationStore } = await sqlStores(db);
  const stores = { users, refreshTokenStore, revocationStore, ...(redis && redisStores(redis)) };
  const apps = buildApps({ ...stores, sessionStore, issuer });
  for (const one of Object.values(apps)) {
    one.server = createServer(one.app).listen(0, '127.0.0.1');
    await once(one.server, 'listening');
    one.port = one.server.address().port;
    one.browser = (cookies) => newBrowser(one.port, cookies);
  }

  return {
    apps,
    users,
    dump: async () => ({
      sql: url ? dumpPostgres(url) : await dumpSqlite(db),
      redis: redis ? await dumpRedis(redis) : [],
      sessions: redis ? {} : sessionStore.sessions,
    }),
    async close() {
      for (const one of Object.values(apps)) one.server.close().closeAllConnections();
      await db.destroy();
      if (redis) redis.destroy();
    },
  };
}

function newBrowser(port, initialCookies = {}) {
  const cookies = new Map(Object.entries(initialCookies));
  async function request(path, options = {}) {
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const response = await send(port, path, { ...options, headers: { cookie, ...options.headers } });
    for (const line of response.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value === '') cookies.delete(name);
      else cookies.set(name, value);
    }
    return response;
  }
  const csrf = async () => (await request('/public/csrf')).body;
  return {
    request,
    csrf,
    cookies: () => Object.fromEntries(cookies),
    post: async (path, form = {}) => request(path, { form, headers: { 'x-xsrf-token': await csrf() } }),
  };
}

function dumpPostgres(url) {
  const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', url], { encoding: 'utf8' });
  const statements = dump.replace(/^(--|\\|SET |SELECT pg_catalog\.set_config).*\n/gm, '').split(';\n');
  return statements.map((statement) => statement.trim()).filter(Boolean);
}

async function dumpSqlite(db) {
  const rowsOf = async (text) => (await sql.raw(text).execute(db)).rows;
  const literal = (value) => (typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value));
  const statements = [];
  for (const entry of await rowsOf(
    "select * from sqlite_master where sql not null and name like 'portcullis%'",
  )) {
    statements.push(entry.sql);
    for (const row of entry.type === 'table' ? await rowsOf(`select * from ${entry.name}`) : []) {
      statements.push(`insert into ${entry.name} values (${Object.values(row).map(literal).join(', ')})`);
    }
  }
  for (const { name, seq } of await rowsOf('select * from sqlite_sequence')) {
    statements.push(`update sqlite_sequence set seq = ${seq} where name = '${name}'`);
  }
  return statements;
}

async function dumpRedis(redis) {
  const read = async (key) => {
    const type = await redis.type(key);
    return {
      key,
      type,
      ttl: await redis.pTTL(key),
      value: await redis.sendCommand(REDIS_TYPES[type].read(key)),
    };
  };
  return Promise.all((await redis.keys('*')).sort().map(read));
}
