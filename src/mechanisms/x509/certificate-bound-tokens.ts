import { hash } from 'node:crypto';
import { booleanOption, checkOptions } from '../../core/options.js';
import type { Extension } from '../../login/extension.js';
import { certificateSource, parseCertificate, type CertificateProxy } from './certificate-source.js';

const PLACE = 'certificateBoundTokens()';

/** The options of `certificateBoundTokens()`. */
export interface CertificateBoundTokensOptions {
  /** With `true`, the chain neither issues nor accepts a token that is not bound to a certificate. */
  required?: boolean;
  /** Set it if a proxy ends TLS. */
  proxy?: CertificateProxy;
}

/**
 * Binds tokens to the client's TLS certificate (RFC 8705). Only the proof of its key counts, so the certificate may
 * be self-signed. It applies to the tokens of `jwt()` and to those of `oauth2ResourceServer()`.
 *
 * @example
 * httpSecurity().oauth2ResourceServer({ issuer, audience }).with(certificateBoundTokens());
 */
export function certificateBoundTokens(options: CertificateBoundTokensOptions = {}): Extension {
  checkOptions(PLACE, options, ['required', 'proxy']);
  const required = booleanOption(`${PLACE} required`, options.required);
  const read = certificateSource(PLACE, options.proxy);
  return {
    name: 'certificateBoundTokens',
    configure: (chain) =>
      chain.addTokenBinding({
        member: 'x5t#S256',
        required,
        metadata: { tls_client_certificate_bound_access_tokens: true },
        keyOf(req) {
          const presented = read(req);
          return presented && hash('sha256', parseCertificate(presented).raw, 'base64url');
        },
      }),
  };
}
