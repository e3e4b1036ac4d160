export { certificateBoundTokens } from './certificate-bound-tokens.js';
export type { CertificateBoundTokensOptions } from './certificate-bound-tokens.js';
export type { CertificateProxy } from './certificate-source.js';
export { x509 } from './x509.js';
export type { X509Options } from './x509.js';
