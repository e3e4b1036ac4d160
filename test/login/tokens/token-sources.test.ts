import cookieParser from 'cookie-parser';
import { describe, expect, test, vi } from 'vitest';
import { startSite } from '../../support/site.js';
import { SECRET, securityWithUsers } from '../../support/users.js';
import { named } from '../support.js';

const chainOf = (bearer) => securityWithUsers().jwt({ secret: SECRET }).bearerToken(bearer);

async function start(bearer, ...ahead) {
  const site = await startSite(chainOf(bearer), { session: false, ahead: [...ahead, cookieParser()] });
  return { ...site, token: await site.security.tokens.issueAccessToken(named('ada')) };
}

describe('schemes', () => {
  test.each(
    [[], [''], [5], ['Token', 'basic'], ['Digest'], ['Negotiate'], ['NTLM'], ['My Token'], ['Token ']].map(
      (one) => [one],
    ),
  )('cannot be %j', (schemes) => {
    expect(() => chainOf({ schemes }).build()).toThrow('schemes must be a list');
  });

  test('are each read, even if they resemble one that a browser sends', async () => {
    const schemes = ['BasicToken', 'NotBasic'];
    const { send, token } = await start({ schemes });
    for (const scheme of schemes)
      expect((await send('/me', { headers: { authorization: `${scheme} ${token}` } })).body).toBe('ada');
  });
});

test.each([
  [true, 401],
  [false, 200],
])(
  'with rejectInvalidOnPublicRoutes %s, a bad token on a public route gets %i',
  async (rejectInvalidOnPublicRoutes, status) => {
    const { send } = await start({ rejectInvalidOnPublicRoutes });
    expect((await send('/public/page', { token: 'junk' })).status).toBe(status);
  },
);

describe('a resolver', () => {
  test('replaces the Authorization header, and runs once for a request', async () => {
    const resolver = vi.fn((req) => req.get('x-token'));
    const { send, token } = await start({ resolver });
    const { status, headers } = await send('/pay', { json: {}, token });
    expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer realm="api"']);
    expect(resolver).toHaveBeenCalledOnce();
  });

  test.each([
    ['empty text', () => ''],
    ['a list', (token) => [token]],
    ['null', () => null],
  ])('that returns %s has found no token', async (_case, answerOf) => {
    const { send, token } = await start({
      resolver: () => answerOf(token),
      rejectInvalidOnPublicRoutes: true,
    });
    expect((await send('/public/me')).body).toBe('anonymousUser');
  });
});

describe('a request from another site', () => {
  const crossSite = { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' };
  const post = async (send, headers, path = '/pay') =>
    (await send(path, { json: {}, headers: { ...crossSite, ...headers } })).status;

  test.each([
    ['Basic', 403],
    ['digest', 403],
    ['Negotiate', 403],
    ['NTLM', 403],
    ['Encoded', 200],
  ])('whose token is decoded from the scheme %s gets %i', async (scheme, status) => {
    const { send, token } = await start({ resolver: (req) => atob(req.get('authorization').split(' ')[1]) });
    expect(await post(send, { authorization: `${scheme} ${btoa(token)}` })).toBe(status);
  });

  test('is rejected if an adapter passes its cookie on without raw headers', async () => {
    const adapter = (req, _res, next) => {
      if (req.headers.cookie) req.rawHeaders = [];
      next();
    };
    const { send, token } = await start({ resolver: (req) => req.cookies.jwt }, adapter);
    expect(await post(send, { cookie: `jwt=${token}` })).toBe(403);
  });

  test('passes with a token in its URL, although it has cookies', async () => {
    const { send, token } = await start({ resolver: (req) => req.query.token });
    expect(await post(send, { cookie: 'theme=dark' }, `/pay?token=${token}`)).toBe(200);
  });

  test('passes with an encoded token in a header, and no cookies', async () => {
    const { send, token } = await start({ resolver: (req) => atob(req.get('x-token')) });
    expect(await post(send, { 'x-token': btoa(token) })).toBe(200);
  });
});
