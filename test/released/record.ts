// Uses the apps as people would, and writes down what the stores and the clients are left with.
// scripts/record-release.ts runs this inside a copy of the released commit.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startOidcProvider } from '../support/oidc.js';
import { startPostgres, startRedis } from '../support/servers.js';
import { CLIENT, encoders, PASSWORD } from './apps.js';
import { BACKENDS, deploy } from './deployment.js';

const FATES = ['live', 'logged out', 'revoked', 'live after a revocation', 'disabled', 'deleted'];
const WAYS = {
  tokens: ['token'],
  trustClaims: ['token', 'partner token'],
  tokenCookies: ['token cookie'],
  site: ['form', 'remember-me', 'partner form', 'logIn()', 'sign-on', 'linked sign-on'],
  namedRealm: ['form', 'remember-me'],
  joined: ['token', 'form', 'remember-me'],
};

async function logIn(way, browser, username) {
  const form = { username, password: way.startsWith('partner') ? 'partner code' : PASSWORD };
  if (way.endsWith('token')) return (await browser.request('/api/auth/login', { form })).body;
  if (way === 'token cookie') await browser.post('/api/auth/login', form);
  else if (way === 'logIn()') await browser.post(`/public/register/${username}`);
  else if (way.endsWith('sign-on')) {
    const { headers } = await browser.request('/oauth2/authorization/company');
    const { pathname, search } = await idp.signIn(headers.location, username);
    await browser.request(pathname + search);
  } else await browser.post('/login', { ...form, ...(way === 'remember-me' && { 'remember-me': 'on' }) });
  if (way !== 'token cookie') await browser.post('/cart');
}

async function recordLogin({ apps, users }, app, way, fate) {
  const username = usernameOf(app, way, fate);
  const { security } = apps[app];
  // An outside identity gets a local namesake, whom it must never become.
  const isExternal = way.startsWith('partner') || way === 'sign-on';
  const authorities = isExternal ? ['ROLE_ADMIN'] : ['ROLE_USER', 'notes:read'];
  await users.createUser({ username, password: await encoders.delegating.encode(PASSWORD), authorities });
  if (fate === 'live after a revocation') await security.revokeUser(username);

  let browser = apps[app].browser();
  let tokens = await logIn(way, browser, username);
  let spent;
  if (fate === 'rotated') {
    spent = { refreshToken: tokens?.refreshToken, cookies: browser.cookies() };
    if (tokens) tokens = (await browser.request('/api/auth/refresh', { json: tokens })).body;
    else if (way === 'token cookie') await browser.post('/api/auth/refresh');
    else browser = apps[app].browser({ 'remember-me': spent.cookies['remember-me'] });
  }
  const token = tokens?.accessToken;
  const me = await browser.request('/me', { token });
  assert.equal(me.status, 200, `${app}, ${way}, ${fate}: ${me.text}`);
  const held = tokens
    ? { accessToken: token, refreshToken: tokens.refreshToken }
    : { csrfToken: await browser.csrf(), cookies: browser.cookies() };

  if (fate === 'logged out' && tokens) await browser.request('/api/auth/logout', { method: 'POST', token });
  else if (fate === 'logged out') await browser.post(way === 'token cookie' ? '/api/auth/logout' : '/logout');
  if (fate === 'revoked') await security.revokeUser(me.body.name);
  if (fate === 'disabled') await users.updateUser(username, { enabled: false });
  if (fate === 'deleted') await users.deleteUser(username);
  if (fate === 'pushed out') await logIn(way, apps[app].browser(), username);
  return { app, way, fate, identity: me.body, ...held, spent };
}

function fatesOf(app, way) {
  const readsUser = app !== 'trustClaims' && !way.startsWith('partner') && way !== 'sign-on';
  return [
    ...FATES.slice(0, readsUser ? undefined : 4),
    ...(/token|remember/.test(way) ? ['rotated'] : []),
    ...(app === 'namedRealm' ? ['pushed out'] : []),
  ];
}

const usernameOf = (app, way, fate) => `${way} ${app} ${fate}`.replace(/\W+/g, '-');

async function recordUsers({ users, apps }) {
  const hashes = {
    'Ädä Lovelace': await encoders.delegating.encode(PASSWORD),
    'bare-bcrypt': await encoders.bcrypt.encode(PASSWORD),
    guessed: await encoders.delegating.encode(PASSWORD),
  };
  const created = [];
  for (const [username, password] of Object.entries(hashes)) {
    const email = `user${created.length}@example.com`;
    const user = await users.createUser({ username, password, email, authorities: ['ROLE_USER', 'a,b "c"'] });
    created.push({ ...user, password });
  }
  const { id: lastId } = await users.createUser({ username: 'last', password: null, authorities: [] });
  await users.deleteUser('last');

  const { request } = apps.tokens.browser();
  const form = { username: 'guessed', password: 'wrong' };
  for (let tries = 0; tries < 8; tries++) await request('/api/auth/login', { form });
  for (let tries = 0; tries < 2; tries++) await request('/public/limited');
  return { users: created, lastId };
}

/** Login pages that were open during the upgrade. */
async function recordOpenForms({ apps }) {
  const forms = [];
  for (const app of ['site', 'namedRealm', 'tokenCookies']) {
    const browser = apps[app].browser();
    forms.push({ app, csrfToken: await browser.csrf(), cookies: browser.cookies() });
  }
  return forms;
}

const cases = Object.entries(WAYS).flatMap(([app, ways]) =>
  ways.flatMap((way) => fatesOf(app, way).map((fate) => [app, way, fate])),
);
const accounts = Object.fromEntries(cases.map((one) => [usernameOf(...one), {}]));
let idp;

for (const backend of BACKENDS) {
  idp = await startOidcProvider({ accounts });
  const server = await { postgres: startPostgres, redis: startRedis }[backend]?.();
  const deployment = await deploy(backend, { server, issuer: idp.issuer });
  const redirect_uris = [`http://127.0.0.1:${deployment.apps.site.port}/login/oauth2/code/company`];
  await idp.addClient({ client_id: CLIENT.clientId, client_secret: CLIENT.clientSecret, redirect_uris });

  const logins = [];
  for (const one of cases) logins.push(await recordLogin(deployment, ...one));
  const fixture = {
    issuer: idp.issuer,
    logins,
    openForms: await recordOpenForms(deployment),
    ...(await recordUsers(deployment)),
    data: await deployment.dump(),
    writtenAt: Date.now(),
  };
  writeFileSync(join(process.argv[2], `${backend}.json`), `${JSON.stringify(fixture, null, 1)}\n`);
  await deployment.close();
  await server?.close();
  await idp.close();
}
