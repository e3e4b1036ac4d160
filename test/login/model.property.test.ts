import express from 'express';
import fc from 'fast-check';
import {
  authenticationOf,
  createAuthentication,
  httpSecurity,
  InMemoryRefreshTokenStore,
  InMemoryRevocationStore,
  InMemoryUserDetailsManager,
  securityFilterChains,
} from 'portcullis-security';
import { expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { assertProperty } from '../support/property.js';
import { newVisitor, PlainStore, sessions } from '../support/site.js';
import { SECRET } from '../support/users.js';

const CHAINS = ['staff', 'shop'];
const NAMES = ['ada', 'bob'];

/** Salted and upgradable like a real encoder, and free. */
const encoder = {
  strength: 1,
  encode: async (raw) => `${encoder.strength}:${crypto.randomUUID()}:${raw}`,
  matches: async (raw, hash) => hash.endsWith(`:${raw}`),
  needsUpgrade: (hash) => !hash.startsWith(`${encoder.strength}:`),
};

const partners = {
  authenticate: ({ username: name, password }) =>
    password === 'partner' ? createAuthentication({ name, authorities: ['partner'] }) : null,
};

/** Two chains with users of the same names and ids, which share one key and all stores. */
function buildApp(services) {
  const store = new PlainStore();
  const stores = {
    refreshTokenStore: new InMemoryRefreshTokenStore(),
    revocationStore: new InMemoryRevocationStore(),
  };
  const chains = CHAINS.map((chain) =>
    httpSecurity()
      .strict({ requireTokenRealms: false })
      .securityMatcher(`/${chain}/**`)
      .userDetailsService(services[chain])
      .authenticationProvider(partners)
      .passwordEncoder(encoder)
      .jwt({ secret: SECRET, ...stores })
      .tokenEndpoints({ basePath: `/${chain}/auth` })
      .formLogin({ loginPath: `/${chain}/login` })
      .logout({ logoutPath: `/${chain}/logout` })
      .rememberMe({ cookieName: 'remember' })
      .sessionManagement({ realm: chain, store })
      .csrf(false)
      .loginThrottle(false)
      .build(),
  );
  const app = express().use(sessions({ store }), securityFilterChains(...chains));
  app.use((req, res) => res.json(authenticationOf(req).authorities[0]));
  return { app, securityOf: (chain) => chains[CHAINS.indexOf(chain)] };
}

const target = { chain: fc.constantFrom(...CHAINS), name: fc.constantFrom(...NAMES) };
const step = (type, fields = {}) => fc.record({ type: fc.constant(type), ...target, ...fields });
const login = step('logIn', {
  carrier: fc.constantFrom('tokens', 'session', 'remember-me'),
  asPartner: fc.boolean(),
});
const steps = fc.oneof(
  { weight: 4, arbitrary: login },
  ...['toggle', 'delete', 'register', 'swapNames', 'changePassword', 'upgrade', 'revoke'].map((type) =>
    step(type),
  ),
  step('logOut', { pick: fc.nat() }),
);

test('no sequence of events yields an identity that the model refuses', async () => {
  let current;
  const { send } = await serve((req, res) => current(req, res));
  const seen = { granted: 0, refused: 0 };

  async function run(script) {
    // The model: each account has a label as its only authority, so an answer shows whose it is.
    const services = Object.fromEntries(CHAINS.map((chain) => [chain, new InMemoryUserDetailsManager()]));
    const [accounts, logins, lastId] = [[], [], { staff: 0, shop: 0 }];
    const { app, securityOf } = buildApp(services);
    current = app;
    const find = (chain, name) =>
      accounts.find((one) => one.chain === chain && one.name === name && !one.deleted);
    const stored = ({ chain, name }) => services[chain].loadUserByUsername(name);
    const end = (isEnded) => logins.filter(isEnded).forEach((one) => (one.ended = true));

    const actions = {
      async register({ chain, name }) {
        if (find(chain, name)) return;
        const id = ++lastId[chain];
        // Namesakes get the very same hash, so that only the binding tells them apart.
        services[chain].createUser({
          id,
          username: name,
          password: '1:salt:first',
          authorities: [`${chain}#${id}`],
        });
        accounts.push({ chain, name, label: `${chain}#${id}`, password: 'first', enabled: true });
      },
      delete(_step, account) {
        services[account.chain].deleteUser(account.name);
        account.deleted = true;
      },
      toggle(_step, account) {
        services[account.chain].updateUser({
          ...stored(account),
          enabled: (account.enabled = !account.enabled),
        });
      },
      swapNames({ chain }) {
        const pairs = NAMES.flatMap((name) => find(chain, name) ?? []).map((account) => [
          account,
          stored(account),
        ]);
        for (const name of NAMES) services[chain].deleteUser(name);
        for (const [account, user] of pairs) {
          account.name = NAMES.find((name) => name !== account.name);
          services[chain].createUser({ ...user, username: account.name });
        }
      },
      async changePassword(_step, account) {
        account.password = crypto.randomUUID();
        services[account.chain].updateUser({
          ...stored(account),
          password: await encoder.encode(account.password),
        });
        end((one) => one.account === account);
      },
      upgrade: () => encoder.strength++,
      async revoke({ chain, name }) {
        await securityOf(chain).revokeUser(name);
        end((one) => one.chain === chain && one.name === name);
      },
      async logIn({ chain, name, carrier, asPartner }, account) {
        const client = newVisitor(send, '');
        const json = {
          username: name,
          password: asPartner ? 'partner' : account.password,
          'remember-me': carrier === 'remember-me',
        };
        const { status, body } = await client.send(`/${chain}/${carrier === 'tokens' ? 'auth/' : ''}login`, {
          json,
        });
        expect(status).toBe(asPartner || account.enabled ? 200 : 401);
        if (status === 200)
          logins.push({
            chain,
            name,
            carrier,
            client,
            tokens: body,
            account: asPartner ? undefined : account,
          });
      },
      async logOut({ pick }) {
        const one = logins[pick % logins.length];
        if (!one) return;
        const copy = newVisitor(send, '', one.client.cookies);
        const [path, token] = one.carrier === 'tokens' ? ['auth/logout', one.tokens.accessToken] : ['logout'];
        if ((await copy.send(`/${one.chain}/${path}`, { json: {}, token })).status < 300) one.ended = true;
      },
    };

    async function callersOf(one, chain) {
      const callerOf = async (client, options) => {
        const { status, body } = await client.send(`/${chain}/me`, options);
        return status === 200 ? body : undefined;
      };
      if (one.carrier !== 'tokens') {
        const client = chain === one.chain ? one.client : newVisitor(send, '', one.client.cookies);
        if (one.carrier === 'remember-me' && one.account) client.cookies.delete('connect.sid');
        return [await callerOf(client)];
      }
      const first = await callerOf({ send }, { token: one.tokens.accessToken });
      const { status, body } = await send(`/${chain}/auth/refresh`, {
        json: { refreshToken: one.tokens.refreshToken },
      });
      if (status === 200) one.tokens = body;
      return [
        first,
        status === 200
          ? body.accessToken && ((await callerOf({ send }, { token: body.accessToken })) ?? 'tokens')
          : undefined,
      ];
    }

    function allowed({ chain, name, account, ended }, askedChain) {
      if (ended || askedChain !== chain) return undefined;
      if (!account) return 'partner';
      return !account.deleted && account.enabled && account.name === name ? account.label : undefined;
    }

    encoder.strength = 1;
    for (const chain of CHAINS) for (const name of NAMES) await actions.register({ chain, name });
    for (const next of script) {
      const account = find(next.chain, next.name);
      if (account || actions[next.type].length < 2) await actions[next.type](next, account);
    }
    for (const one of logins) {
      for (const chain of CHAINS) {
        for (const caller of await callersOf(one, chain)) {
          seen[caller === undefined ? 'refused' : 'granted']++;
          if (caller !== undefined) expect(caller).toBe(allowed(one, chain));
        }
      }
    }
  }

  await assertProperty(fc.asyncProperty(fc.array(steps, { minLength: 8, maxLength: 20 }), run), 60);
  // A chain that refused everyone would pass the property.
  expect(Math.min(seen.granted, seen.refused)).toBeGreaterThan(100);
});
