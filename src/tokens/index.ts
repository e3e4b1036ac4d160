export type { JwtOptions } from './jwt-options.js';
export { InMemoryRefreshTokenStore } from './memory-refresh-token-store.js';
export { InMemoryRevocationStore } from './memory-revocation-store.js';
export type { RefreshTokenStore, TokenFamily } from './refresh-token-store.js';
export type { RevocationStore } from './revocation-store.js';
export type { JwtAlgorithm, JwtKey } from './signing-key.js';
