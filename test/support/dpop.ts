import { hash } from 'node:crypto';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

export const API = 'https://api.example';

/** A client's key. `proof` can be made wrong through `claims` and `header`. */
export async function dpopKey() {
  const { publicKey, privateKey } = await generateKeyPair('ES256', { extractable: true });
  const jwk = await exportJWK(publicKey);
  const proof = (htm, path, token, { claims, header, key = privateKey } = {}) =>
    new SignJWT({
      jti: crypto.randomUUID(),
      iat: Math.floor(Date.now() / 1000),
      htm,
      htu: API + path,
      ath: token && hash('sha256', token, 'base64url'),
      ...claims,
    })
      .setProtectedHeader({ typ: 'dpop+jwt', alg: 'ES256', jwk, ...header })
      .sign(key);
  const headers = async (method, path, token, changes) => ({
    dpop: await proof(method, path, token, changes),
    ...(token && { authorization: `DPoP ${token}` }),
  });
  return { jwk, privateKey, headers };
}
