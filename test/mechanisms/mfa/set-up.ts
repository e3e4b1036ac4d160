import { execFileSync } from 'node:child_process';
import { authenticationOf, guard, httpSecurity, InMemoryUserDetailsManager } from 'portcullis-security';
import { InMemoryFactorStore, totp } from 'portcullis-security/mfa';
import { onTestFinished, vi } from 'vitest';
import { PlainStore, startSite } from '../../support/site.js';
import { encoder, PASSWORD, SECRET } from '../../support/users.js';

export const KEY = 'k3Xn0pQ7vB2mZ9sT5wE8rY1uI4oA6dFg';
export const MINUTE = 60_000;
export const HASH = await encoder.encode(PASSWORD);
export const ADA = { id: 1, username: 'ada', password: HASH, authorities: ['ROLE_ADMIN'] };
export const BOB = { id: 2, username: 'bob', password: HASH, authorities: ['ROLE_USER'] };

/** The code that oathtool shows, `steps` periods from now. */
export function codeOf(secret, steps = 0) {
  const time = `@${Math.floor(Date.now() / 1000) + steps * 30}`;
  return execFileSync('oathtool', ['--totp', '--base32', '--now', time, secret], { encoding: 'utf8' }).trim();
}

export function pass(milliseconds) {
  vi.setSystemTime(Date.now() + milliseconds);
}

/** A chain with sessions, tokens and totp(), on a clock that only `pass` moves. */
export async function startTotp({ options, configure = (builder) => builder, routes, wrap, ...given } = {}) {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const { users = new InMemoryUserDetailsManager([ADA, BOB]), store = new InMemoryFactorStore() } = given;
  const sessionStore = new PlainStore();
  const factor = totp({ issuer: 'Acme Ltd', encryptionKey: KEY, store, ...options });
  const builder = httpSecurity()
    .userDetailsService(users)
    .passwordEncoder(given.encoder ?? encoder)
    .formLogin(given.form)
    .sessionManagement({ store: sessionStore })
    .rememberMe()
    .jwt({ secret: SECRET })
    .tokenEndpoints();
  const site = await startSite(configure(builder.with(factor)), {
    store: sessionStore,
    wrap: wrap && ((security) => wrap(security, { users, store })),
    routes(router) {
      const factors = (req, res) => res.json(authenticationOf(req).factors);
      router.get('/factors', factors);
      router.get('/two', guard('isMultiFactor()'), factors);
      router.get('/fresh/totp', guard("hasFactor('totp', '5m')"), factors);
      router.get('/fresh/password', guard("hasFactor('password', '5m')"), factors);
      routes?.(router, () => site.security);
    },
  });

  const api = (path, json = {}, token, method) => site.send(`/api/auth${path}`, { json, token, method });
  const logIn = async (username = 'ada') => (await api('/login', { username, password: PASSWORD })).body;

  /** `next()` waits for a code that has not been used, and returns it. */
  async function enrol(username = 'ada') {
    const { accessToken: token } = await logIn(username);
    const { secret } = (await api('/totp', {}, token)).body;
    pass(1000);
    const { recoveryCodes } = (await api('/totp/confirm', { code: codeOf(secret) }, token)).body;
    const next = () => (pass(30_000), codeOf(secret));
    const logInFully = async () =>
      (await api('/login/totp', { challenge: (await logIn(username)).challenge, code: next() })).body;
    return { secret, recoveryCodes, token, next, logInFully };
  }
  return { ...site, store, users, factor, api, logIn, enrol };
}

export const challengeIn = ({ text }) => /name="challenge" value="([^"]+)"/.exec(text)?.[1];
export const refusal = ({ status, body }) => `${status} ${body?.code}`;
