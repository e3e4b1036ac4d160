import { expect, test } from 'vitest';
import { createClaimMapper } from '../../../src/tokens/issuers/claim-mapper.js';
import { authenticator, REFUSED, stubIssuer } from './stub-issuer.js';

const map = (options, claims) =>
  createClaimMapper('test', options, { issuer: 'issuer', clients: [] })({ sub: 'ada', ...claims });

test.each([
  ['a nested path', { claim: 'a.b', prefix: 'P_' }, { a: { b: ['x'] }, 'a.b': ['y'] }, ['P_x']],
  ['a dotted key', { claim: ['a.b'], prefix: '' }, { a: { b: ['x'] }, 'a.b': ['y'] }, ['y']],
  ['a URL', { claim: 'https://example.com/r', prefix: '' }, { 'https://example.com/r': ['x'] }, ['x']],
  ['spaces', { claim: 'a', prefix: '' }, { a: ' x  y x' }, ['x', 'y']],
  ['a delimiter', { claim: 'a', prefix: '', delimiter: ',' }, { a: 'x y, z,' }, ['x y', 'z']],
  ['an array, whose strings stay whole', { claim: 'a', prefix: '' }, { a: ['x y', 1, '', ['z']] }, ['x y']],
  ['roles', { claim: 'a', prefix: 'ROLE_' }, { a: ['ROLE_A', 'b'] }, ['ROLE_A', 'ROLE_b']],
  ['a map', { claim: 'a', map: { x: 'X', y: ['Y', 'Z'] } }, { a: 'x y z constructor' }, ['X', 'Y', 'Z']],
  ['a flag', { claim: 'a', flag: 'A' }, { a: true }, ['A']],
  ['a flag that is only truthy', { claim: 'a', flag: 'A' }, { a: 'false' }, []],
  ['a missing claim', { claim: 'a.b.c', prefix: '' }, { a: null }, []],
  ['an inherited property', { claim: 'constructor.name', prefix: '' }, {}, []],
])('authorities from %s', (_, source, claims, authorities) => {
  expect(map({ authorities: [source] }, claims).authorities).toEqual(authorities);
});

test('nameClaim and namePrefix change the name and not the subject', () => {
  const options = { nameClaim: 'user.number', namePrefix: 'corp:' };
  expect(map(options, { user: { number: 7 } })).toMatchObject({
    name: 'corp:7',
    principal: { subject: 'ada' },
  });
  expect(() => map(options, { user: { number: [7] } })).toThrow('lacks the claim');
});

const KEYCLOAK = {
  typ: 'Bearer',
  scope: 'email',
  realm_access: { roles: ['USER'] },
  resource_access: { 'my.api': { roles: ['EDITOR'] }, other: { roles: ['ADMIN'] } },
};
const COGNITO = { aud: undefined, client_id: 'my.api', token_use: 'access' };

async function withPreset(preset, claims, more?) {
  const stub = await stubIssuer();
  const options = {
    issuer: stub.issuer,
    audience: 'my.api',

    preset,
    ...more,
  };
  return authenticator(options)(await stub.sign({ aud: 'my.api', ...claims }));
}

test.each([
  ['keycloak', KEYCLOAK, ['SCOPE_email', 'ROLE_USER', 'ROLE_EDITOR']],
  ['auth0', { scope: 'openid', permissions: ['read:orders'] }, ['SCOPE_openid', 'read:orders']],
  [
    'entra',
    { azp: 'spa', scp: 'a b', roles: ['Admin'], groups: ['id'] },
    ['SCOPE_a', 'SCOPE_b', 'ROLE_Admin'],
  ],
  ['entra', { appid: 'daemon', roles: ['Sync'] }, ['ROLE_Sync']],
  [
    'cognito',
    { ...COGNITO, scope: 'shop/read', 'cognito:groups': ['staff'] },
    ['SCOPE_shop/read', 'ROLE_staff'],
  ],
  ['cognito', { ...COGNITO, aud: 'my.api', client_id: 'spa' }, []],
  [
    'okta',
    { cid: 'spa', scp: ['a', 'b'], groups: ['Site Admins'] },
    ['SCOPE_a', 'SCOPE_b', 'ROLE_Site Admins'],
  ],
  ['firebase', { firebase: { sign_in_provider: 'password' }, admin: true }, []],
])('preset %s reads its claims (%#)', async (preset, claims, authorities) => {
  expect((await withPreset(preset, claims)).authorities).toEqual(authorities);
});

test.each([
  ['keycloak', 'a token that is not a bearer token', { ...KEYCLOAK, typ: 'DPoP' }],
  ['entra', 'an ID token', { roles: ['Admin'] }],
  ['cognito', 'a token of no stated use', { ...COGNITO, token_use: undefined }],
  ['cognito', 'another client', { ...COGNITO, client_id: 'other' }],
  ['cognito', 'a token bound to another resource', { ...COGNITO, aud: 'other' }],
  ['okta', 'an ID token', { groups: ['Admins'] }],
  ['firebase', 'an anonymous sign-in', { firebase: { sign_in_provider: 'anonymous' } }],
])('preset %s refuses %s', async (preset, _, claims) => {
  await expect(withPreset(preset, claims)).rejects.toMatchObject(REFUSED);
});

test('authorities add to those of a preset', async () => {
  const more = { authorities: [{ claim: 'admin', flag: 'ROLE_ADMIN' }] };
  const { authorities } = await withPreset('auth0', { permissions: ['read'], admin: true }, more);
  expect(authorities).toEqual(['read', 'ROLE_ADMIN']);
});

test.each([
  ['my.api', ['ROLE_EDITOR']],
  [[], ['ROLE_WEB']],
])(
  "with the audience %j and an authorized party, Keycloak's client roles are %j",
  async (audience, roles) => {
    const resource_access = { ...KEYCLOAK.resource_access, web: { roles: ['WEB'] } };
    const claims = { typ: 'Bearer', aud: undefined, azp: 'web', resource_access };
    const { authorities } = await withPreset('keycloak', claims, { audience, authorizedParties: ['web'] });
    expect(authorities).toEqual(roles);
  },
);

test.each([
  [['pwd', 'otp', 'geo'], { password: 1000, totp: 1000 }],
  [['geo', 'user'], undefined],
  ['mfa', undefined],
  [undefined, undefined],
])('the amr %j proves the factors %j', (amr, factors) => {
  expect(map({}, { amr, auth_time: 1 }).factors).toEqual(factors);
});

test.each('mfa hwk swk sc sms tel pin kba face fpt iris retina vbm'.split(' '))(
  'the method %s in amr is a factor of that name',
  (method) => {
    expect(map({}, { amr: [method], auth_time: 1 }).factors).toEqual({ [method]: 1000 });
  },
);

test('preset okta needs a token to name its client, by either claim', async () => {
  for (const claim of ['cid', 'client_id'])
    expect((await withPreset('okta', { [claim]: 'spa' })).name).toBe('ada');
  await expect(withPreset('okta', {})).rejects.toMatchObject({ ...REFUSED, cause: { check: 'kind' } });
});
