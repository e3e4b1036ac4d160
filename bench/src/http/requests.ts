import { createAuthentication, TokenService } from '../../../dist/index.js';
import { jwtOptions, PASSWORD, PATH, USER_COUNT, userNumber, type Keys } from '../fixture.js';

/** More than either cache holds, so that in rotation each token has been evicted before it returns. */
export const ALWAYS_NEW = 25_000;

/** Every contender gets the same tokens, as Portcullis issues them. */
export async function tokenRequests(
  keys: Keys,
  count: number,
  alter = (token: string): string => token,
): Promise<Buffer[]> {
  const tokens = new TokenService({ ...jwtOptions(keys), trustClaims: true });
  const requests = Array.from({ length: count }, async (_, index) => {
    const { username: name, authorities } = userNumber(index);
    const { accessToken } = await tokens.issue(createAuthentication({ name, authorities }));
    return request(`GET ${PATH}`, [`Authorization: Bearer ${alter(accessToken)}`]);
  });
  return Promise.all(requests);
}

/** Logs users in at a server, and returns one request with the token of each. */
export async function requestsAfterLogin(port: number, users: number): Promise<Buffer[]> {
  const requests: Buffer[] = [];
  for (let index = 0; index < users; index++) {
    const { accessToken } = JSON.parse((await logIn(port, index)).text) as { accessToken: string };
    requests.push(request(`GET ${PATH}`, [`Authorization: Bearer ${accessToken}`]));
  }
  return requests;
}

export async function logIn(
  port: number,
  user: number,
  path = '/api/auth/login',
): Promise<{ headers: Headers; text: string }> {
  const body = new URLSearchParams({ username: userNumber(user).username, password: PASSWORD });
  const response = await fetch(`http://127.0.0.1:${port}${path}`, {
    method: 'POST',
    body,
    redirect: 'manual',
  });
  const text = await response.text();
  if (response.status >= 400) throw new Error(`A login failed: ${text}`);
  return { headers: response.headers, text };
}

export function loginRequests(): Buffer[] {
  return Array.from({ length: USER_COUNT }, (_, index) => {
    const body = JSON.stringify({ username: userNumber(index).username, password: PASSWORD });
    const headers = ['Content-Type: application/json', `Content-Length: ${body.length}`];
    return request('POST /api/auth/login', headers, body);
  });
}

export function inRotation(requests: readonly Buffer[]): () => Buffer {
  let sent = 0;
  return () => requests[sent++ % requests.length] as Buffer;
}

function request(line: string, headers: string[], body = ''): Buffer {
  return Buffer.from([`${line} HTTP/1.1`, 'Host: localhost', ...headers, '', body].join('\r\n'));
}
