// One of two processes that share their factors through SQLite.
import express from 'express';
import { sql } from 'kysely';
import { BCryptPasswordEncoder, httpSecurity, InMemoryUserDetailsManager } from '../../../src/index.js';
import { totp } from '../../../src/mechanisms/mfa/index.js';
import { openSqlite, sqlFactorStore } from '../../../src/stores/sql/index.js';

const { DATABASE, HASH, KEY } = process.env;
const db = await openSqlite(DATABASE);
await sql`pragma busy_timeout = 60000`.execute(db);
const security = httpSecurity()
  .userDetailsService(
    new InMemoryUserDetailsManager([{ id: 1, username: 'ada', password: HASH, authorities: [] }]),
  )
  .passwordEncoder(new BCryptPasswordEncoder(4))
  .loginThrottle(false)
  .jwt({ secret: KEY })
  .tokenEndpoints()
  .with(totp({ issuer: 'Acme', encryptionKey: KEY, store: await sqlFactorStore(db) }))
  .build();
const server = express()
  .use(security)
  .listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
