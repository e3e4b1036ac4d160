import { apiKeys, switchUser } from 'portcullis-security/accounts';
import { dpop } from 'portcullis-security/dpop';
import { certificateBoundTokens, x509 } from 'portcullis-security/x509';
import { ADA as CERTIFICATE, CA, forwarding, PROXY } from '../../mechanisms/x509/tls.js';
import { API, dpopKey } from '../../support/dpop.js';
import { basic, PASSWORD, SECRET } from '../../support/users.js';
import { ADA } from './world.js';

const key = await dpopKey();
const local = { caller: { name: 'ada', authorities: ['ROLE_ADMIN'], id: 1 }, local: true };
const STORED = ['session', 'tokens', 'token cookies'];

/** Tokens whose every use needs `headersFor(method, path, token)`. */
function boundTokens(extension, headersFor) {
  const post = async (client, path, json, token) =>
    client.send(path, { json, headers: await headersFor('POST', path, token) });
  const me = async (client) =>
    client.send('/me', { headers: await headersFor('GET', '/me', client.tokens.accessToken) });
  async function refresh(client) {
    const answer = await post(client, '/api/auth/refresh', { refreshToken: client.tokens.refreshToken });
    if (answer.status !== 200) return answer;
    client.tokens = answer.body;
    return me(client);
  }
  return {
    setUp: (builder, { stores }) =>
      builder
        .jwt({ secret: SECRET, ...stores })
        .tokenEndpoints()
        .with(extension()),
    loginPath: '/api/auth/login',
    post,
    keep: (client, { body }) => void (client.tokens = body),
    uses: [me, refresh],
    logOut: (client) => post(client, '/api/auth/logout', {}, client.tokens.accessToken),
  };
}

export const BOUND_CARRIERS = {
  'DPoP tokens': boundTokens(() => dpop({ origin: API, required: true }), key.headers),
  'certificate-bound tokens': boundTokens(
    () => certificateBoundTokens({ proxy: PROXY, required: true }),
    (_method, _path, token) => ({
      ...forwarding(CERTIFICATE),
      ...(token && { authorization: `Bearer ${token}` }),
    }),
  ),
};

/** Makes every request of a client carry these headers. */
function withHeaders(client, more) {
  return {
    ...client,
    send: (path, options) => client.send(path, { ...options, headers: { ...options.headers, ...more } }),
  };
}

export const KEY_MECHANISMS = [
  {
    name: 'a password and a key',
    ...local,
    carriers: Object.keys(BOUND_CARRIERS),
    setUp: () => {},
    logIn: (client, { carrier }) =>
      carrier.post(client, carrier.loginPath, { username: 'ada', password: PASSWORD }),
  },
  {
    name: 'an API key',
    ...local,
    carriers: ['request'],
    outcomes: { 'password changed': 'valid' },
    setUp: (builder) => builder.httpBasic().with(apiKeys()),
    logIn: async (client) => ({
      'x-api-key': (await client.send('/api/auth/api-keys', { json: { name: 'ci' }, ...basic('ada') })).body
        .key,
    }),
  },
  {
    name: 'switchUser()',
    ...local,
    carriers: STORED,
    setUp(builder, { users }) {
      users.createUser({ ...ADA, id: 9, username: 'root', email: 'root@example.com' });
      builder.with(switchUser());
    },
    async logIn(client, { carrier }) {
      const { body } = await carrier.post(client, carrier.loginPath, {
        username: 'root',
        password: PASSWORD,
      });
      const admin = withHeaders(client, body.accessToken && { authorization: `Bearer ${body.accessToken}` });
      return carrier.post(admin, `${carrier.loginPath}/impersonate`, { username: 'ada' });
    },
  },
  {
    name: 'a client certificate',
    ...local,
    carriers: ['request'],
    outcomes: { 'password changed': 'valid', 're-registered': 'namesake' },
    setUp: (builder) => builder.with(x509({ ca: CA.cert, proxy: PROXY })),
    logIn: () => forwarding(CERTIFICATE),
  },
  {
    name: 'a login by certificate',
    ...local,
    carriers: STORED,
    setUp: (builder) => builder.with(x509({ ca: CA.cert, proxy: PROXY, login: true })),
    logIn: (client, { carrier }) =>
      carrier.post(withHeaders(client, forwarding(CERTIFICATE)), `${carrier.loginPath}/x509`, {}),
  },
];
