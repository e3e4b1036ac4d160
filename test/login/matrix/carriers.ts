import { SECRET } from '../../support/users.js';
import { BOUND_CARRIERS } from './keys.js';

const post = async (client, path, json) =>
  client.send(path, { json, headers: { 'x-xsrf-token': await client.token() } });
const me = (client) => client.send('/me');
const withTokens = (builder, { stores }, cookies) =>
  builder.jwt({ secret: SECRET, ...stores }).tokenEndpoints({ cookies });

const session = {
  setUp: (builder, { sessionStore }) => builder.formLogin().sessionManagement({ store: sessionStore }),
  loginPath: '/login',
  post,
  uses: [me],
  logOut: (client) => post(client, '/logout', {}),
};

/**
 * `post` sends a login as this carrier's client would, and `keep` notes the answer. Each of `uses` presents the
 * login in one more way, and returns the answer of `GET /me`, or the refusal.
 */
export const CARRIERS = {
  session,
  'remember-me': {
    ...session,
    setUp: (builder, world) =>
      session.setUp(builder, world).rememberMe({ store: world.stores.refreshTokenStore }),
    post: (client, path, json) => post(client, path, { ...json, 'remember-me': true }),
    uses: [
      (client) => {
        client.cookies.delete('connect.sid');
        return me(client);
      },
    ],
  },
  tokens: {
    setUp: (builder, world) => withTokens(builder, world, false),
    loginPath: '/api/auth/login',
    post: (client, path, json) => client.send(path, { json }),
    keep: (client, { body }) => void (client.tokens = body),
    uses: [
      (client) => client.send('/me', { token: client.tokens.accessToken }),
      async (client) => {
        const answer = await client.send('/api/auth/refresh', {
          json: { refreshToken: client.tokens.refreshToken },
        });
        if (answer.status !== 200) return answer;
        client.tokens = answer.body;
        return client.send('/me', { token: client.tokens.accessToken });
      },
    ],
    logOut: (client) => client.send('/api/auth/logout', { method: 'POST', token: client.tokens.accessToken }),
  },
  'token cookies': {
    setUp: (builder, world) => withTokens(builder, world, true),
    loginPath: '/api/auth/login',
    post,
    uses: [
      me,
      async (client) => {
        const headers = { 'x-xsrf-token': client.cookies.get('XSRF-TOKEN') };
        const answer = await client.send('/api/auth/refresh', { json: {}, headers });
        return answer.status === 200 ? me(client) : answer;
      },
    ],
    logOut: (client) => post(client, '/api/auth/logout', {}),
  },
  ...BOUND_CARRIERS,
  // The mechanism's `logIn` returns the headers to send.
  request: {
    setUp: () => {},
    keep: (client, headers) => void (client.headers = headers),
    uses: [(client) => client.send('/me', { headers: client.headers })],
  },
};
