const assert = require('node:assert/strict');
const { once } = require('node:events');
const express = require('express');

const PASSWORD = 'a long passphrase';

async function serve(app, visit) {
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    return await visit(`http://127.0.0.1:${server.address().port}`);
  } finally {
    server.close().closeAllConnections();
  }
}

/** Logs in with a password and checks a grant and a denial. Returns what `handle` returned in a request of ada's. */
async function logIn(
  portcullis,
  { users, handle = () => portcullis.currentAuthentication().name, ...stores } = {},
) {
  const { BCryptPasswordEncoder, guard, httpSecurity, InMemoryUserDetailsManager } = portcullis;
  users ??= new InMemoryUserDetailsManager();
  const password = await new BCryptPasswordEncoder(4).encode(PASSWORD);
  await users.createUser({ username: 'ada', password, authorities: ['ROLE_USER'] });
  const { refreshTokenStore, revocationStore } = stores;
  const security = httpSecurity()
    .userDetailsService(users)
    .jwt({ secret: process.env.JWT_SECRET, refreshTokenStore, revocationStore })
    .tokenEndpoints()
    .cors({ origins: 'https://app.example.com' })
    .authorizeHttpRequests((rules) => rules.anyRequest().authenticated())
    .build();
  const app = express().use(security);
  app.get('/me', (req, res) => res.json(handle(req)));
  app.get('/admin', guard("hasRole('ADMIN')"), (_req, res) => res.end());
  app.get('/local', guard("hasIpAddress('127.0.0.0/8')"), (_req, res) => res.end());
  app.use(security.errorHandler);

  return serve(app, async (url) => {
    const post = (path, fields, headers) =>
      fetch(`${url}/api/auth/${path}`, { method: 'POST', body: new URLSearchParams(fields), headers });
    assert.equal((await fetch(`${url}/me`)).status, 401);
    assert.equal((await post('login', { username: 'ada', password: 'wrong' })).status, 401);
    const login = await post('login', { username: 'ada', password: PASSWORD });
    assert.equal(login.status, 200);
    const { refreshToken } = await login.json();
    const { accessToken } = await (await post('refresh', { refreshToken })).json();
    const headers = { authorization: `Bearer ${accessToken}` };
    assert.equal((await fetch(`${url}/admin`, { headers })).status, 403);
    const local = await fetch(`${url}/local`, { headers: { ...headers, origin: 'https://app.example.com' } });
    assert.equal(local.status, 200);
    assert.equal(local.headers.get('access-control-allow-origin'), 'https://app.example.com');
    const answer = await (await fetch(`${url}/me`, { headers })).json();
    await post('logout', {}, headers);
    assert.equal((await fetch(`${url}/me`, { headers })).status, 401);
    return answer;
  });
}

module.exports = { logIn, serve };
