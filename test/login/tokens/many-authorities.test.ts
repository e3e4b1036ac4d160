import { authenticationOf, createAuthentication, httpSecurity } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { startSite } from '../../support/site.js';
import { encoder, PASSWORD, SECRET } from '../../support/users.js';

const password = await encoder.encode(PASSWORD);
const many = (count) => Array.from({ length: count }, (_, n) => `organisation:${n}:documents:approve`);

describe.each([
  { trustClaims: false, isExternal: false },
  { trustClaims: true, isExternal: false },
  { trustClaims: false, isExternal: true },
  { trustClaims: true, isExternal: true },
  { trustClaims: false, isExternal: true, claims: { note: 'x'.repeat(2000) } },
  { trustClaims: true, isExternal: false, refresh: false },
  { trustClaims: false, isExternal: true, refresh: false },
])('token cookies with %#: trustClaims $trustClaims, external $isExternal', (row) => {
  const { isExternal, refresh = true, ...options } = row;

  test('carry any number of authorities', async () => {
    let authorities;
    const builder = httpSecurity()
      .passwordEncoder(encoder)
      .userDetailsService({
        loadUserByUsername: (username) => (isExternal ? null : { username, password, authorities }),
      })
      .authenticationProvider({
        authenticate: ({ username: name }) =>
          isExternal && name ? createAuthentication({ name, authorities }) : null,
      })
      .jwt({ secret: SECRET, ...options })
      .tokenEndpoints({ cookies: true, refresh });
    const routes = (router) => router.get('/mine', (req, res) => res.json(authenticationOf(req).authorities));
    const site = await startSite(builder, { session: false, routes });

    for (const count of [1, 40, 70, 75, 100, 130, 170, 2000]) {
      authorities = many(count);
      const ada = site.visitor();
      const post = (path, json = {}) =>
        ada.send(`/api/auth/${path}`, { json, headers: { 'x-xsrf-token': ada.cookies.get('XSRF-TOKEN') } });
      await ada.send('/public/page');
      for (const step of refresh ? ['login', 'refresh'] : ['login']) {
        expect((await post(step, { username: 'ada', password: PASSWORD })).status).toBe(200);
        expect(`access_token=${ada.cookies.get('access_token')}`.length).toBeLessThanOrEqual(4096);
        expect((await ada.send('/mine')).body).toEqual(authorities);
      }
      const token = ada.cookies.get('access_token');
      await post('logout');
      expect((await site.send('/mine', { token })).status).toBe(401);
    }
  });
});
