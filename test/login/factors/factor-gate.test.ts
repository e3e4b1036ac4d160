import jsonwebtoken from 'jsonwebtoken';
import { createAuthentication, setAuthentication, UsernamePasswordProvider } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { basic, encoder, SECRET } from '../../support/users.js';
import {
  ADA,
  apiChain,
  BOB,
  credentials,
  errorOf,
  freshWarnings,
  OTHER_HASH,
  outcome,
  ownFactor,
  REQUIRED,
  start,
  table,
  withBoth,
} from './set-up.js';

const NO_CHALLENGE = [REQUIRED, ['pin'], undefined];
const refusalOf = (answer) => [outcome(answer), answer.body.factors, answer.body.challenge];
const trusting = (builder) => builder.jwt({ secret: SECRET, trustClaims: true }).tokenEndpoints();
const withProvider = (provider) => (builder) =>
  withBoth(builder).with({ name: 'provider', configure: (chain) => chain.addProvider(provider) });

/** Lets in whom the header `x-proof` names, for one request. */
const byHeader = {
  name: 'header',
  configure: (chain) =>
    chain.addRequestMechanism({
      name: 'header',
      automatic: false,
      read: (req) => req.get('x-proof') && JSON.parse(req.get('x-proof')),
      verify: ({ identity, delegation }) => ({ source: 'local', identity, delegation }),
    }),
};

describe('a user with a second factor', () => {
  test('is not returned by authenticate() for a password, but is for a token', async () => {
    const { security, tokenOf, pin } = await start();
    const manager = security.authenticationManager;
    expect(await errorOf(manager.authenticate(credentials()))).toMatchObject({ factors: ['pin'] });
    const bearerToken = await tokenOf('bob');
    pin.since.set(BOB.id, Date.now());
    expect((await manager.authenticate({ bearerToken })).name).toBe('bob');
  });

  test('gets no challenge for Basic, and no help from a session beside it', async () => {
    const { browser } = await start({ configure: (builder) => builder.formLogin().httpBasic() });
    expect(refusalOf(await (await browser().enter()).send('/me', basic('ada')))).toEqual(NO_CHALLENGE);
  });

  test('gets no challenge through a custom filter, which leaves earlier logins alone', async () => {
    async function filter(req, _res, next) {
      const [username, bearerToken] = [req.get('x-user'), req.get('x-token')];
      const provider = new UsernamePasswordProvider(site.users, encoder);
      if (username) setAuthentication(req, await provider.authenticate(credentials(username)));
      if (bearerToken) setAuthentication(req, await site.security.tokens.authenticate({ bearerToken }));
      next();
    }
    const site = await start({
      configure: (builder) => withBoth(builder).addFilterBefore(filter, 'anonymous'),
    });
    const [bob, token] = [await site.browser().enter('bob'), await site.tokenOf('bob')];
    site.pin.since.set(BOB.id, Date.now());
    expect(refusalOf(await site.send('/me', { headers: { 'x-user': 'bob' } }))).toEqual(NO_CHALLENGE);
    expect((await site.send('/me', { headers: { 'x-token': token } })).body).toBe('bob');
    expect((await bob.send('/me')).body).toBe('bob');
  });

  test.each([
    ['loads users', withBoth],
    ['trusts claims', trusting],
  ])('needs amr in a token that other code signed, on a chain that %s', async (_name, configure) => {
    const [{ send, security }, warnings] = [await start({ configure }), freshWarnings()];
    const sign = (claims) => jsonwebtoken.sign(claims, SECRET, { expiresIn: 60 });
    const sendAs = (claims) => send('/me', { token: sign(claims) });
    for (const claims of [{ sub: 'bob' }, { sub: 'ada', amr: ['otp'] }])
      expect(outcome(await sendAs(claims))).toBe(200);
    expect(warnings).not.toContain('PORTCULLIS_FACTOR_FOREIGN_TOKEN');
    expect(outcome(await sendAs({ sub: 'ada' }))).toBe(REQUIRED);
    const error = await errorOf(security.tokens.authenticate({ bearerToken: sign({ sub: 'ada' }) }));
    expect([error.factors, error.challenge]).toEqual([['pin'], undefined]);
    expect(warnings).toContain('PORTCULLIS_FACTOR_FOREIGN_TOKEN');
    expect(warnings).not.toContain('PORTCULLIS_FACTOR_UNLINKED');
  });

  test.each([
    ['the same name and id', 'ada', '1', REQUIRED],
    ['the same name and another id', 'ada', 7, 200],
    ['the same name and no id', 'ada', undefined, 200],
    ['another name and the same id', 'eve', 1, 200],
  ])('and an external identity with %s', async (_name, name, id, expected) => {
    const authenticate = ({ ticket }) =>
      ticket ? createAuthentication({ name, authorities: [], principal: { id } }) : null;
    const [{ post }, warnings] = [
      await start({ configure: withProvider({ authenticate }) }),
      freshWarnings(),
    ];
    const answer = await post('/public/enter', { ticket: 'ticket' });
    expect(refusalOf({ ...answer, body: answer.body ?? {} })).toEqual(
      expected === 200 ? [200, undefined, undefined] : NO_CHALLENGE,
    );
    expect(warnings.includes('PORTCULLIS_FACTOR_UNLINKED')).toBe(expected !== 200);
  });

  test('can use an API key, even with a role that needs the factor', async () => {
    const { send } = await start({ factors: [ownFactor('pin', { requiredFor: ['ADMIN'] }), byHeader] });
    const sendAs = (proof) => send('/me', { headers: { 'x-proof': JSON.stringify(proof) } });
    expect(outcome(await sendAs({ identity: 'ada', delegation: { kind: 'api-key' } }))).toBe(200);
    expect(refusalOf(await sendAs({ identity: 'ada' }))).toEqual(NO_CHALLENGE);
  });
});

describe('the factors of the present login', () => {
  test.each([
    [0, 200],
    [1, REQUIRED],
  ])('for a factor that was added %i ms after its proof: %s', async (delay, expected) => {
    const { browser, pin } = await start();
    const ada = await browser().enter();
    pin.since.set(ADA.id, Date.now() + delay);
    expect(outcome(await ada.post('/login', credentials()))).toBe(expected);
  });

  test('do not pass to a user of another name whose id is the same', async () => {
    const users = table(ADA, { ...BOB, id: ADA.id });
    const { browser } = await start({ users: { loadUserByUsername: users.loadUserByUsername } });
    const ada = await browser().enter();
    expect(await ada.name()).toBe('ada');
    expect(outcome(await ada.post('/login', credentials('bob')))).toBe(REQUIRED);
  });

  test('do not pass from a trusted token to a later user of its name', async () => {
    const factors = [ownFactor('pin', { holders: [ADA.id, 9] })];
    const { post, tokenOf, users } = await start({ factors, configure: trusting });
    const token = await tokenOf();
    expect(outcome(await post('/public/enter', credentials(), token))).toBe(200);
    users.rows[0].id = 9;
    expect(outcome(await post('/public/enter', credentials(), token))).toBe(REQUIRED);
  });

  test.each([
    ['no second factor', [], { password: expect.any(Number) }],
    ['a second factor of the same name', [ADA.id], expect.objectContaining({ code: 'ERR_FACTOR_REQUIRED' })],
  ])('do not pass to a namesake of another service, who has %s', async (_name, holders, expected) => {
    const staff = table({ ...ADA, password: OTHER_HASH });
    const provider = new UsernamePasswordProvider(staff, encoder);
    const authenticate = ({ staffName }) =>
      staffName ? provider.authenticate(credentials(staffName)) : null;
    const { post, tokenOf } = await start({
      configure: withProvider({ authenticate }),
      beside: [apiChain(staff, '/staff', ownFactor('pin', { holders }))],
    });
    const { body } = await post('/public/enter', { staffName: 'ada' }, await tokenOf());
    expect([body, body.challenge]).toEqual([expected, undefined]);
  });
});

describe('a role in requiredFor', () => {
  const required = (holders = []) => ({
    factors: [ownFactor('pin', { holders, requiredFor: ['OWNER', 'ADMIN'] })],
  });

  test('needs a set-up, even if the user lacks the other roles', async () => {
    const { logIn } = await start(required());
    expect(await logIn()).toMatchObject({ factors: [], enroll: ['pin'] });
    expect(await logIn('bob')).toHaveProperty('accessToken');
  });

  test('needs a new set-up once the factor is removed, whatever the present login proved', async () => {
    const { browser, pin } = await start(required([ADA.id]));
    const ada = await browser().enter();
    pin.since.clear();
    expect((await ada.post('/login', credentials())).body).toMatchObject({ enroll: ['pin'] });
  });

  test("the app's word stands in for a missing factor, and not for one that was replaced", async () => {
    const { security, pin } = await start(required());
    const issue = (factors) =>
      errorOf(security.tokens.issue(createAuthentication({ name: 'ada', authorities: [], factors })));
    expect(await issue(undefined)).toMatchObject({ enroll: ['pin'] });
    expect(await issue({ pin: 5 })).toBeUndefined();
    pin.since.set(ADA.id, 6);
    expect(await issue({ pin: 5 })).toMatchObject({ factors: ['pin'] });
  });

  test('does not end the login of an external user', async () => {
    const authenticate = ({ username }) =>
      username === 'eve' ? createAuthentication({ name: 'eve', authorities: ['ROLE_ADMIN'] }) : null;
    const { send, tokenOf } = await start({ ...required(), configure: withProvider({ authenticate }) });
    expect(outcome(await send('/admin/page', { token: await tokenOf('eve') }))).toBe(200);
  });

  test('ends a login that has no factors at all, once its user gets the role', async () => {
    const { security, send, users } = await start(required());
    const token = await security.tokens.issueAccessToken(
      createAuthentication({ name: 'bob', authorities: [] }),
    );
    users.rows[1].authorities = ['ROLE_OWNER'];
    expect(outcome(await send('/me', { token }))).toBe(REQUIRED);
    expect((await errorOf(security.tokens.authenticate({ bearerToken: token }))).factors).toEqual(['pin']);
  });
});
