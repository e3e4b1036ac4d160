import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { calculateJwkThumbprint, exportJWK, generateKeyPair, SignJWT } from 'jose';
import type { Claims } from '../core/authentication.js';
import { checkOptions } from '../core/options.js';
import { textOption } from '../tokens/issuers/text-option.js';

const ALGORITHM = 'RS256';
const LIFETIME_SECONDS = 3600;

/** A running issuer from `startTestIssuer()`. Close it when the test ends. */
export interface TestIssuer {
  /** Its URL, on 127.0.0.1. */
  readonly issuer: string;
  readonly audience: string;
  readonly jwksUri: string;
  /** Signs an access token. `claims` replace the defaults, and undefined leaves one out. */
  token(claims?: Claims): Promise<string>;
  close(): Promise<void>;
}

/** Starts a local issuer for `oauth2ResourceServer()`. Its key is new each time, and it issues no tokens over HTTP. */
export async function startTestIssuer(options: { audience?: string } = {}): Promise<TestIssuer> {
  checkOptions('startTestIssuer()', options, ['audience']);
  const audience = textOption('startTestIssuer() audience', options.audience ?? 'api');
  const { privateKey, publicKey } = await generateKeyPair(ALGORITHM);
  const jwk = await exportJWK(publicKey);
  const kid = await calculateJwkThumbprint(jwk);

  const documents = new Map<string | undefined, object>();
  const server = createServer((req, res) => {
    const document = documents.get(req.url);
    res.writeHead(document ? 200 : 404, { 'Content-Type': 'application/json' });
    res.end(JSON.stringify(document ?? {}));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const jwksUri = `${issuer}/jwks`;
  documents.set('/.well-known/openid-configuration', { issuer, jwks_uri: jwksUri });
  documents.set('/jwks', { keys: [{ ...jwk, kid, alg: ALGORITHM, use: 'sig' }] });

  return {
    issuer,
    audience,
    jwksUri,
    token(claims = {}) {
      const iat = Math.floor(Date.now() / 1000);
      return new SignJWT({
        iss: issuer,
        aud: audience,
        sub: 'user',
        iat,
        exp: iat + LIFETIME_SECONDS,
        ...claims,
      })
        .setProtectedHeader({ alg: ALGORITHM, typ: 'JWT', kid })
        .sign(privateKey);
    },
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
}
