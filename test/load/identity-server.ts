// Answers each request with every identity that it saw on its way.
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { sql } from 'kysely';
import multer from 'multer';
import pg from 'pg';
import {
  authenticationOf,
  bindSecurityContext,
  currentAuthentication,
  guard,
  httpSecurity,
  PreAuthorize,
} from 'portcullis-security';
import { openPostgres, openSqlite } from 'portcullis-security/sql';

const { SECRET, POSTGRES_URL } = process.env;
const db = await (POSTGRES_URL
  ? openPostgres(POSTGRES_URL, { maxConnections: 3, timeout: '60s' })
  : openSqlite(':memory:'));
const pgPool = POSTGRES_URL && new pg.Pool({ connectionString: POSTGRES_URL, max: 3 });

const who = () => currentAuthentication()?.name;

/** Runs each callback in the context of whichever request came before, as a careless pool does. */
const waiting = [];
function carelessPool(callback) {
  if (waiting.push(callback) === 1) setTimeout(() => waiting.splice(0).forEach((run) => run()), 2);
}

class Accounts {
  @PreAuthorize('(anonymous or #name == authentication.name) and @slow.isCaller(#name)')
  async nameOf(name) {
    return name && who();
  }
}

const security = httpSecurity()
  .userDetailsService({
    loadUserByUsername(username) {
      const user = { username, authorities: [] };
      return /[02468]$/.test(username) ? user : new Promise((resolve) => carelessPool(() => resolve(user)));
    },
  })
  .jwt({ secret: SECRET })
  .beans({ slow: { isCaller: (name) => sleep(1).then(() => who() === name) } })
  .authorizeHttpRequests((auth) => auth.anyRequest().permitAll())
  .build();

const answer = (req, res) => res.json([who(), authenticationOf(req).name]);
const app = express().use(security);

app.get('/plain', answer);
app.get('/timer', (req, res) => setTimeout(() => setImmediate(answer, req, res), 1));
app.post('/json', express.json(), answer);
app.post('/upload', multer().single('file'), answer);
app.get('/database', async (req, res) => {
  await sql`select 1`.execute(db);
  answer(req, res);
});
app.get('/bound', (req, res) => {
  const callback = bindSecurityContext(() => answer(req, res));
  if (pgPool) pgPool.query('select 1', callback);
  else carelessPool(callback);
});
app.get('/restored', (_req, _res, next) => carelessPool(next), guard('permitAll'), answer);
app.get('/method', async (req, res) => res.json([await new Accounts().nameOf(req.query.name), who()]));
app.get('/unbound', (req, res) => carelessPool(() => answer(req, res)));

const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
server.keepAliveTimeout = 600_000;
process.on('disconnect', () => process.exit());
