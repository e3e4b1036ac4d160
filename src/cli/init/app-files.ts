// The starter app. The files end in .mjs, so they run in a project of either module type.

const APP = `import express from 'express';
import { guard, httpSecurity } from 'portcullis-security';
import { accounts } from 'portcullis-security/accounts';
import { sqlAccountStores, sqlStores } from 'portcullis-security/sql';

export async function createApp({ db, secret, origin, sendMail }) {
  const { users, refreshTokenStore, revocationStore, throttleStore } = await sqlStores(db);

  const security = httpSecurity()
    .strict()
    .userDetailsService(users)
    .loginThrottle({ store: throttleStore })
    .jwt({ secret, refreshTokenStore, revocationStore })
    // POST /api/auth/login, /refresh and /logout
    .tokenEndpoints()
    // POST /api/auth/register, /forgot-password, /password and more
    .with(accounts({ origin, sendMail, ...(await sqlAccountStores(db)) }))
    .authorizeHttpRequests((auth) => {
      auth.requestMatchers('GET', '/').permitAll();
      auth.anyRequest().authenticated();
    })
    .build();

  const app = express();
  app.use(security);

  app.get('/', (req, res) => {
    res.json({ message: 'Anyone may read this.' });
  });

  app.get('/api/users/:name', guard("#name == authentication.name or hasRole('ADMIN')"), (req, res) => {
    res.json({ message: \`Only \${req.params.name} and admins may read this.\` });
  });

  app.use(security.errorHandler);
  return app;
}
`;

const SERVER = `import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { openSqlite } from 'portcullis-security/sql';
import { createApp } from './app.mjs';

if (existsSync('.env')) process.loadEnvFile();
const { JWT_SECRET, HOST = '127.0.0.1', PORT = 3000, ORIGIN = \`http://localhost:\${PORT}\` } = process.env;

const app = await createApp({
  db: await openSqlite('app.sqlite'),
  secret: JWT_SECRET,
  origin: ORIGIN,
  // Send real mail before you deploy: whoever reads a reset link can take over the account.
  sendMail: ({ to, subject, text }) => console.log(\`To: \${to}\\nSubject: \${subject}\\n\\n\${text}\\n\`),
});
await once(app.listen(PORT, HOST), 'listening');

console.log(\`The app is at \${ORIGIN}. Register, log in, and call the guarded route:

  curl \${ORIGIN}/api/auth/register -d username=ada -d email=ada@example.com -d 'password=a long passphrase'
  curl \${ORIGIN}/api/auth/login -d username=ada -d 'password=a long passphrase'
  curl \${ORIGIN}/api/users/ada -H 'Authorization: Bearer <accessToken>'
\`);
`;

const TEST = `import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { test } from 'node:test';
import { openSqlite } from 'portcullis-security/sql';
import { createApp } from './app.mjs';

test('a user reads their own page, and nobody else does', async (t) => {
  const app = await createApp({
    db: await openSqlite(':memory:'),
    secret: randomBytes(32).toString('base64url'),
    origin: 'http://localhost',
    sendMail: () => {},
  });
  const server = app.listen(0, '127.0.0.1');
  t.after(() => server.close());
  await once(server, 'listening');
  const url = \`http://127.0.0.1:\${server.address().port}\`;

  async function newUser(username) {
    const body = new URLSearchParams({ username, email: \`\${username}@example.com\`, password: 'a long passphrase' });
    assert.equal((await fetch(\`\${url}/api/auth/register\`, { method: 'POST', body })).status, 201);
    const { accessToken } = await (await fetch(\`\${url}/api/auth/login\`, { method: 'POST', body })).json();
    return { authorization: \`Bearer \${accessToken}\` };
  }
  const statusFor = async (headers) => (await fetch(\`\${url}/api/users/ada\`, { headers })).status;

  assert.equal(await statusFor(await newUser('ada')), 200);
  assert.equal(await statusFor(await newUser('bob')), 403);
  assert.equal(await statusFor({}), 401);
});
`;

export const APP_FILES = { 'app.mjs': APP, 'server.mjs': SERVER, 'app.test.mjs': TEST };
export const SCRIPTS = { start: 'node server.mjs', test: 'node --test app.test.mjs' };
export const IGNORED = ['.env', 'app.sqlite*'];
/** Kysely 0.29 needs Node 22. */
export const DEPENDENCIES = { express: '^5.0.0', kysely: '^0.28.0', libsql: '^0.5.0' };
