// The users, keys and chain that every measurement of Portcullis shares.
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import * as portcullis from '../../dist/index.js';
import type { HttpSecurity, JwtOptions, RequestRules, UserDetails } from '../../dist/index.js';

/** This version, or a build of another. */
export type Library = typeof portcullis;

/** The cost of bcrypt where logins only prepare a measurement. */
export const LOGIN_COST = 4;
export const USER_COUNT = 1000;
export const PASSWORD = 'a long passphrase';
export const PATH = '/api/orders/42';

export interface Keys {
  readonly algorithm: 'HS256' | 'RS256';
  readonly signing: string;
  readonly verifying: string;
}

export function generateKeys(algorithm: Keys['algorithm']): Keys {
  if (algorithm === 'HS256') {
    const secret = randomBytes(32).toString('base64url');
    return { algorithm, signing: secret, verifying: secret };
  }
  const { privateKey, publicKey } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  });
  return { algorithm, signing: privateKey, verifying: publicKey };
}

export function jwtOptions({ algorithm, signing }: Keys): JwtOptions {
  return { ...(algorithm === 'HS256' ? { secret: signing } : { privateKey: signing }), accessTokenTtl: '2h' };
}

export function userNumber(index: number, password?: string): UserDetails & { id: number } {
  const id = index % USER_COUNT;
  return { id, username: `user${id}`, password, authorities: ['ROLE_USER'] };
}

/** The last rule but one decides. */
export function twentyRules(auth: RequestRules): void {
  for (let area = 0; area < 9; area++) {
    auth.requestMatchers('GET', `/api/area${area}/{id}`).permitAll();
    auth.requestMatchers(`/api/area${area}/**`).hasRole('ADMIN');
  }
  auth.requestMatchers('/api/orders/**').hasRole('USER').anyRequest().denyAll();
}

/** The default chain, which reloads the user on each request. */
export function fullChain(keys: Keys, passwordHash?: string, library: Library = portcullis): HttpSecurity {
  const users = Array.from({ length: USER_COUNT }, (_, id) => ({ ...userNumber(id, passwordHash) }));
  return library
    .httpSecurity()
    .userDetailsService(new library.InMemoryUserDetailsManager(users))
    .jwt(jwtOptions(keys))
    .tokenEndpoints()
    .authorizeHttpRequests(twentyRules);
}
