// Import this only through loadJose().
export { createLocalJWKSet } from 'jose/jwks/local';
export { compactVerify } from 'jose/jws/compact/verify';
export { SignJWT } from 'jose/jwt/sign';
export { jwtVerify } from 'jose/jwt/verify';
export { importJWK } from 'jose/key/import';
