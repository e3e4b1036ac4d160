import express from 'express';
import {
  authenticationOf,
  csrfToken,
  httpSecurity,
  InMemoryRefreshTokenStore,
  InMemoryRevocationStore,
  InMemoryUserDetailsManager,
} from 'portcullis-security';
import { serve } from '../../support/http.js';
import { newVisitor, PlainStore, sessions } from '../../support/site.js';
import { encoder, PASSWORD } from '../../support/users.js';

export const HASH = await encoder.encode(PASSWORD);
export const OTHER_HASH = await encoder.encode('another long passphrase');
export const ADA = {
  id: 1,
  username: 'ada',
  email: 'ada@example.com',
  password: HASH,
  authorities: ['ROLE_ADMIN'],
};

/** The real store, until `world.down` names it. */
function failing(world, name, store) {
  return new Proxy(store, {
    get(target, key) {
      if (typeof target[key] !== 'function') return target[key];
      return (...args) => (world.down === name ? Promise.reject(new Error('down')) : target[key](...args));
    },
  });
}

/**
 * One strict chain whose only local user is ada, an ADMIN. `configure` gets the builder and the world, and may set
 * `world.routes` or push to `world.whenServed`. `GET /me` answers with the caller.
 */
export async function startWorld(configure) {
  const users = new InMemoryUserDetailsManager([ADA]);
  const world = { users, down: undefined, upgrades: false, whenServed: [], sessionStore: new PlainStore() };
  world.sessionStore.fail = (_method, id) => world.down === 'logins' && id.startsWith('pc-');
  world.stores = {
    refreshTokenStore: failing(world, 'logins', new InMemoryRefreshTokenStore()),
    revocationStore: failing(world, 'logins', new InMemoryRevocationStore()),
  };
  const builder = httpSecurity()
    .strict()
    .userDetailsService(failing(world, 'users', users))
    .passwordEncoder({
      encode: (raw) => encoder.encode(raw),
      matches: (raw, hash) => encoder.matches(raw, hash),
      needsUpgrade: () => world.upgrades,
    })
    .authorizeHttpRequests((auth) =>
      auth.requestMatchers('/public/**').permitAll().anyRequest().authenticated(),
    );
  await configure(builder, world);

  world.security = builder.build();
  world.security.events.on('serviceFailure', () => {});
  const router = express.Router();
  world.routes?.(router);
  router.get('/public/token', (req, res) => res.json(csrfToken(req)));
  router.get('/me', (req, res) => {
    const { name, authorities, principal } = authenticationOf(req);
    res.json({ name, authorities, id: principal.id });
  });
  const app = express().use(
    sessions({ store: world.sessionStore }),
    world.security,
    router,
    world.security.errorHandler,
  );
  Object.assign(world, await serve(app), { app, visitor: () => newVisitor(world.send, '') });
  for (const prepare of world.whenServed) await prepare();
  return world;
}
