import { httpSecurity, TokenService, UsernamePasswordProvider } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { encoder, SECRET } from '../support/users.js';
import {
  ADA,
  named,
  OTHER_HASH,
  OTHER_SECRET,
  PROOF,
  proving,
  serviceOf,
  startApp,
  step,
  withCarriers,
} from './support.js';

const startWith = (prove) => startApp(withCarriers(serviceOf([ADA])).with(proving(prove)));

describe('a proof', () => {
  const partner = named('eve', { source: 'partners', factors: { card: 1 } });

  test.each([
    ['has the factors of its identity', { source: 'partners' }, 'partners', { card: 1 }],
    ['can state other factors', { source: 'partners', factors: { pin: 2 } }, 'partners', { pin: 2 }],
    ['can state another source', { source: 'resellers' }, 'resellers', { card: 1 }],
    ['can state both', { source: 'resellers', factors: { pin: 2 } }, 'resellers', { pin: 2 }],
    [
      'by name has its own factors',
      { source: 'local', identity: 'ada', factors: { pin: 2 } },
      'local',
      { pin: 2 },
    ],
  ])('%s', async (_case, proof, source, factors) => {
    const { send } = await startWith(() => ({ identity: partner, ...proof }));
    const { body } = await send('/me', PROOF);
    expect([body.source, body.factors]).toEqual([source, factors]);
  });

  test('without a source lets nobody in, even with a real identity', async () => {
    const { send } = await startWith(() => ({ identity: named('ada') }));
    expect((await send('/me', PROOF)).status).toBe(500);
  });

  test.each([
    ['keeps a local holder local', 'ada', { source: 'local' }, { source: 'local' }],
    ['keeps an external holder external', 'eve', { source: 'local' }, { source: 'partners' }],
    ['can name an outside source', 'ada', { source: 'partners' }, { source: 'partners' }],
    ['can state factors', 'ada', { source: 'local', factors: { link: 2 } }, { factors: { link: 2 } }],
    ['needs a source', 'ada', {}, { status: 500 }],
  ])("of an access token's holder %s", async (_case, name, proof, expected) => {
    const { security, send } = await startWith(() => ({ identity, ...proof }));
    const { accessToken } = await security.tokens.issue(name === 'ada' ? named('ada') : partner);
    const identity = await security.tokens.authenticate({ bearerToken: accessToken });
    const { status, body } = await send('/me', PROOF);
    expect({ ...body, status }).toMatchObject(expected);
  });

  test('by name is a mistake on a chain without users', async () => {
    const { send } = await startApp(
      httpSecurity().with(proving(() => ({ source: 'local', identity: 'ada' }))),
    );
    expect((await send('/me', PROOF)).status).toBe(500);
  });

  test('of a remembered local user does not become a full login', async () => {
    const app = await startWith(() => ({ source: 'local', identity: named('ada', { rememberMe: true }) }));
    expect((await app.send('/me', PROOF)).body).toMatchObject({
      authorities: ADA.authorities,
      rememberMe: true,
    });
    const browser = app.visitor();
    await browser.send('/prove/session', { json: {} });
    expect([
      (await app.send('/settings', PROOF)).status,
      (await browser.send('/me')).status,
      (await browser.send('/settings')).status,
      (await app.tokensByProof()).status,
    ]).toEqual([401, 200, 401, 401]);
  });

  test.each([
    [true, 401],
    [false, 200],
  ])('of an external user with rememberMe: %s keeps that in a session', async (rememberMe, status) => {
    const app = await startWith(() => ({ source: 'partners', identity: named('eve', { rememberMe }) }));
    const browser = app.visitor();
    await browser.send('/prove/session', { json: {} });
    expect([(await browser.send('/me')).status, (await browser.send('/settings')).status]).toEqual([
      200,
      status,
    ]);
  });

  test('of a remembered user of a second service does not become a full login', async () => {
    let remembered;
    const keep = step({ resume: (caller) => void (remembered = caller) });
    const first = await startApp(
      withCarriers(serviceOf([ADA]))
        .rememberMe()
        .with(keep),
    );
    const browser = await first.browserOf('ada', { 'remember-me': 'on' });
    browser.cookies.delete('connect.sid');
    await browser.send('/me');
    const { send } = await startWith(() => ({ source: 'local', identity: remembered }));
    expect([(await send('/me', PROOF)).body.source, (await send('/settings', PROOF)).status]).toEqual([
      'local',
      401,
    ]);
  });
});

describe('a user who changes while their login is under way', () => {
  const { id: _id, ...withoutId } = ADA;

  test.each([
    ['is deleted', ADA, undefined],
    ['is replaced by a namesake', ADA, { ...ADA, id: 2 }],
    ['gives way to a user of another name', withoutId, { ...withoutId, username: 'root' }],
  ])('and %s gets no tokens', async (_case, before, after) => {
    let user = before;
    const app = await startApp(
      withCarriers({ loadUserByUsername: () => user })
        .with(proving(() => ({ source: 'local', identity: 'ada' })))
        .with(step({ complete: () => void (user = after) })),
    );
    expect((await app.tokensByProof()).code).toBe('ERR_ACCOUNT_GONE');
  });

  test('and gets a new password is refused, also if a second service checked the old one', async () => {
    const rows = [ADA];
    let change = () => {};
    const app = await startApp(
      withCarriers(serviceOf(rows))
        .authenticationProvider(new UsernamePasswordProvider(serviceOf(rows), encoder))
        .with(step({ complete: () => void change() })),
    );
    const { accessToken: token } = await app.tokensOf('ada');
    expect((await app.send('/me', { token })).body).toMatchObject({
      source: 'local',
      factors: { password: expect.any(Number) },
    });
    change = () => (rows[0] = { ...ADA, password: OTHER_HASH });
    expect((await app.tokensOf('ada')).code).toBe('ERR_BAD_CREDENTIALS');
  });
});

test('a login does not resume as the namesake whom loadUserById finds in another table', async () => {
  const customer = { ...ADA, authorities: ['ROLE_CUSTOMER'] };
  const users = { ...serviceOf([customer]), loadUserById: () => ({ ...ADA, password: OTHER_HASH }) };
  const app = await startApp(withCarriers(users));
  const { accessToken: token } = await app.tokensOf('ada');
  expect((await app.send('/me', { token })).body.authorities).toEqual(['ROLE_CUSTOMER']);
});

test.each([
  ['the same hash is the local user', ADA, 'local'],
  ['no hash at all is external', { username: 'ada', authorities: [] }, 'provider'],
])("the holder of a second service's token who has %s", async (_case, user, source) => {
  const second = new TokenService({ secret: OTHER_SECRET }, { users: serviceOf([user]) });
  const { send } = await startApp(
    withCarriers(serviceOf([user]), { secret: SECRET }).authenticationProvider(second),
  );
  const { accessToken: token } = await second.issue(named('ada'));
  expect((await send('/me', { token })).body).toMatchObject({ source, claims: { sub: 'ada' } });
});
