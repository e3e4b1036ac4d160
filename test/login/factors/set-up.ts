import express from 'express';
import { authenticationOf, readFields, securityFilterChains } from 'portcullis-security';
import { InMemoryFactorStore } from 'portcullis-security/mfa';
import { forgetWarnings } from '../../../src/core/warnings.js';
import { stopClock } from '../../support/clock.js';
import { startSite } from '../../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';

export const MINUTE = 60_000;
export const PIN = '2468';
export const REQUIRED = '401 ERR_FACTOR_REQUIRED';
export const ENDED = '401 ERR_INVALID_CHALLENGE';
export const WRONG = '401 ERR_BAD_CREDENTIALS';

const HASH = await encoder.encode(PASSWORD);
/** Of the same password, with another salt. */
export const OTHER_HASH = await encoder.encode(PASSWORD);
export const ADA = { id: 1, username: 'ada', password: HASH, authorities: ['ROLE_ADMIN'] };
export const BOB = { id: 2, username: 'bob', password: HASH, authorities: ['ROLE_USER'] };

export const credentials = (username = 'ada') => ({ username, password: PASSWORD });
export const outcome = ({ status, body }) => (body?.code ? `${status} ${body.code}` : status);
export const errorOf = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );

export function freshWarnings() {
  forgetWarnings();
  return recordWarnings();
}

/** A user service whose `rows` a test can change without telling any chain. */
export function table(...users) {
  const rows = users.map((user) => ({ ...user }));
  const find = (matches) => structuredClone(rows.find(matches)) ?? null;
  return {
    rows,
    loadUserByUsername: (name) => find(({ username }) => username === name),
    loadUserById: (wanted) => find(({ id }) => id === wanted),
  };
}

/**
 * A factor of the app's own, which the users with the ids in `holders` have. Below `/<name>`, it serves `owner`,
 * `claimant` and `recent`, and `add`, which gives the owner the factor.
 */
export function ownFactor(name = 'pin', { holders = [1], ...overrides } = {}) {
  const since = new Map(holders.map((id) => [id, 1]));
  const factor = {
    name,
    store: new InMemoryFactorStore(),
    form: { label: `Send ${name}`, fields: [{ name: 'code', label: 'Code' }] },
    setUp: { label: `Add ${name}`, path: `/${name}/add` },
    enrolledAt: ({ id }) => since.get(id),
    verify: (_account, { code }) => code === PIN,
    ...overrides,
  };

  function configure(chain) {
    const access = chain.addFactor(factor);
    // These paths are outside the matcher of an `apiChain`.
    if (chain.paths.tokens && chain.paths.tokens !== '/api/auth') return;
    function serve(method, path, answer) {
      async function handle(req, res) {
        await readFields(req, res, []);
        res.json((await answer(req)) ?? null);
      }
      chain.addEndpoint({ method, path: `/${name}${path}`, needsLogin: false, csrf: 'skip', handle });
    }
    const ownerOf = (req, maxAge) => access.owner(req, { maxAge, enrolling: true });
    serve('GET', '/owner', async (req) => (await ownerOf(req, Infinity)).account.name);
    serve('POST', '/owner', async (req) => (await ownerOf(req, 10 * MINUTE)).account.name);
    serve('POST', '/claimant', async (req) => (await access.claimant(req))?.name);
    serve('POST', '/recent', (req) => chain.requireRecentFactor(req, 10 * MINUTE));
    serve('POST', '/add', async (req) => {
      const owner = await ownerOf(req, 10 * MINUTE);
      since.set(owner.account.id, Date.now());
      return { challenge: await owner.proved() };
    });
  }
  return { name, configure, since, store: factor.store };
}

export const withTokens = (builder) => builder.jwt({ secret: SECRET }).tokenEndpoints();
export const withBoth = (builder) => withTokens(builder.formLogin());
const withAll = (builder, extensions) => extensions.reduce((next, one) => next.with(one), builder);

/** A chain with token endpoints below `path`. */
export function apiChain(users, path, ...factors) {
  const builder = securityWithUsers(users)
    .securityMatcher(`${path}/**`)
    .jwt({ secret: `${SECRET}${path}` })
    .tokenEndpoints({ basePath: path });
  return withAll(builder, factors).build();
}

/**
 * Serves a chain with `factors`, after the chains in `beside`. Only `pass` moves the clock. `/public/enter` is the
 * app's own login route. CSRF protection is off, so that a client sends only the cookies that a test is about.
 */
export async function start(options = {}) {
  const { users = table(ADA, BOB), factors = [ownFactor()], configure = withBoth, beside = [] } = options;
  const pass = stopClock();
  const site = await startSite(withAll(configure(securityWithUsers(users).csrf(false)), factors), {
    wrap: (main) => securityFilterChains(...beside, main),
    routes(router) {
      router.get('/factors', (req, res) => res.json(authenticationOf(req).factors));
      router.post('/public/enter', express.json(), async (req, res) => {
        res.json((await site.security.authenticationManager.authenticate(req.body)).factors);
      });
      options.routes?.(router);
    },
  });

  const post = (path, json = {}, token = undefined) => site.send(path, { json, token });
  const logIn = async (username) => (await post('/api/auth/login', credentials(username))).body;
  const finish = ({ challenge }, name = 'pin') => post(`/api/auth/login/${name}`, { challenge, code: PIN });
  const tokenOf = async (username) => {
    const first = await logIn(username);
    return (first.challenge ? (await finish(first)).body : first).accessToken;
  };
  function browser() {
    const visitor = site.visitor();
    const post = (path, json = {}) => visitor.send(path, { json });
    async function enter(username, fields) {
      const { challenge } = (await post('/login', { ...credentials(username), ...fields })).body;
      if (challenge) await post('/login/pin', { challenge, code: PIN });
      return client;
    }
    const client = { ...visitor, post, enter };
    return client;
  }
  return { ...site, users, pin: factors[0], pass, post, logIn, finish, tokenOf, browser };
}
