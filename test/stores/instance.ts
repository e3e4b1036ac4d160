// Migrates at the parent's word, writes, and dies the moment the writes are acknowledged.
import { once } from 'node:events';
import { sql } from 'kysely';
import { openMysql, openPostgres, openSqlite, sqlStores } from '../../src/stores/sql/index.js';

const [location, username] = process.argv.slice(2);
const SERVERS = { postgres: ['pg', openPostgres], mysql: ['mysql2', openMysql] };
const [driver, open] = SERVERS[location.split(':')[0]] ?? ['libsql', openSqlite];
await import(driver);
process.send('ready');
await once(process, 'message');

const db = await open(location, { timeout: '60s' });
// A slow disk can keep another process's lock for longer than the usual 2 s.
if (open === openSqlite) await sql`pragma busy_timeout = 60000`.execute(db);
const { users, revocationStore } = await sqlStores(db);
await users.createUser({ username, authorities: [] });
await revocationStore.revoke(username, 1);
process.kill(process.pid, 'SIGKILL');
