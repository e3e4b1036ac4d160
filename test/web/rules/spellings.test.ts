import { describe, expect, test } from 'vitest';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { as } from '../../support/users.js';
import { chain, ok, opening, statusIn } from './support.js';

const CASE = 'case sensitive routing';
const SLASH = 'strict routing';

describe.each(EXPRESS_VERSIONS)('spellings on Express $version', ({ express }) => {
  test.each([
    [CASE, '/Open', '/Open', '/open'],
    [CASE, '/Doc-*', '/Doc-1', '/doc-1'],
    [CASE, '/Items/{kind:new}', '/Items/new', '/Items/NEW'],
    [CASE, /^\/open$/, '/open', '/Open'],
    [SLASH, '/open/', '/open/', '/open'],
    [SLASH, '/', '/', '/open'],
    [SLASH, /^\/open$/, '/open', '/open/'],
    [SLASH, /^(?!\/open\/$)/, '/open', '/open/'],
  ])('with %s, %s opens %s and not %s', async (setting, matcher, open, closed) => {
    const status = await statusIn(express().enable(setting).use(opening(matcher).build(), ok));
    expect([await status(open), await status(closed)]).toEqual([200, 401]);
  });

  test.each([
    [['/a=b'], '/a=b', '/a%3Db'],
    [['/~me'], '/~me', '/%7Eme'],
    [['/a?b'], '/a%40b', '/a%40%40b'],
    [['/@me', '/*40me'], '/a40me', '/%40me'],
    [['/@me', '/*0me'], '/a0me', '/%40me'],
  ])('an escape is one character of its own: %j opens %s and not %s', async (patterns, open, closed) => {
    const status = await statusIn(express().use(opening(...patterns).build(), ok));
    expect([await status(open), await status(closed)]).toEqual([200, 401]);
  });

  test('a rule must grant the variables of both the router and a file server', async () => {
    const security = chain((auth) =>
      auth.requestMatchers('/{owner}@{file}').access('#owner == authentication.name'),
    ).build();
    const status = await statusIn(express().use(security, ok));
    expect(await status('/bob@notes', as('bob'))).toBe(200);
    for (const name of ['bob', 'bob@corp']) expect(await status('/bob@corp%40notes', as(name))).toBe(403);
  });

  test('a path that was rewritten to the root gets the rule of the root', async () => {
    const app = express().use((req, _res, next) => {
      if (req.url === '/home') req.url = '/';
      next();
    });
    const status = await statusIn(app.use(opening('/').build(), ok));
    expect([await status('/home'), await status('/other')]).toEqual([200, 401]);
  });
});
