import type { X509Certificate } from 'node:crypto';
import type { Authentication } from '../../core/authentication.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import { ConfigurationError } from '../../core/errors.js';
import type { Extension } from '../../login/extension.js';
import { defineMessages } from '../../login/messages/catalogue.js';
import type { Proof } from '../../login/proof.js';
import { checkHandlers } from '../../web/handler-option.js';
import {
  badCertificate,
  certificateSource,
  parseCertificate,
  type CertificateProxy,
  type PresentedCertificate,
} from './certificate-source.js';
import { checkIssued, readIssuers } from './trusted-issuers.js';

const PLACE = 'x509()';

const messages = defineMessages('x509', {
  en: { logIn: 'Log in with a certificate' },
  // Model-translated.
  'zh-Hant': { logIn: '使用憑證登入' },
});

/** The options of `x509()`. */
export interface X509Options {
  /** The CAs that sign client certificates, as PEM. If an intermediate CA signs them, pass that one. */
  ca: string | Buffer | readonly (string | Buffer)[];
  /** Set it if a proxy ends TLS. */
  proxy?: CertificateProxy;
  /**
   * Returns the name of a local user, an external identity, or nothing to reject the certificate. Defaults to the
   * subject's common name.
   */
  identify?: (certificate: X509Certificate) => MaybePromise<string | Authentication | null | undefined>;
  /**
   * With `true`, a certificate starts a session or gets tokens at `POST /login/x509`, and is ignored on other
   * paths.
   */
  login?: boolean;
}

/**
 * Logs callers in by their TLS client certificate, from the connection or from a named proxy.
 *
 * @example
 * const security = httpSecurity().userDetailsService(users).with(x509({ ca })).build();
 * https.createServer({ key, cert, ca, requestCert: true, rejectUnauthorized: false }, express().use(security));
 */
export function x509(options: X509Options): Extension {
  checkOptions(PLACE, options, ['ca', 'proxy', 'identify', 'login']);
  checkHandlers(PLACE, options, ['identify']);
  const issuers = readIssuers(PLACE, options.ca);
  const read = certificateSource(PLACE, options.proxy);
  const startsLogins = booleanOption(`${PLACE} login`, options.login);
  const { identify = commonNameOf } = options;

  async function verify(presented: PresentedCertificate | undefined): Promise<Proof> {
    if (!presented) throw badCertificate('is missing');
    if (presented.isRejectedByTls) throw badCertificate("was rejected by the server's TLS settings");
    const certificate = parseCertificate(presented);
    checkIssued(certificate, issuers);
    const identity = await identify(certificate);
    if (!identity) throw badCertificate('names no user');
    return {
      source: typeof identity === 'string' ? 'local' : 'x509',
      identity,
      factors: { x509: Date.now() },
    };
  }

  return {
    name: 'x509',
    configure(chain) {
      if (!chain.users && !options.identify)
        throw new ConfigurationError(
          `${PLACE} needs a chain with userDetailsService(), or an identify function.`,
        );
      if (startsLogins) {
        const label = messages()('logIn');
        chain.addLoginMechanism({
          name: 'x509',
          label,
          fields: [],
          verify: (_values, req) => verify(read(req)),
        });
        return;
      }
      // A client cannot leave its certificate out of one request, so any other login comes first.
      const manner = { automatic: true, unguessable: true, optional: true, lastResort: true };
      chain.addRequestMechanism<PresentedCertificate>({
        name: 'x509',
        ...manner,
        securityScheme: { type: 'mutualTLS' },
        read,
        verify,
      });
    },
  };
}

/** A subject with several common names does not identify a user. */
function commonNameOf(certificate: X509Certificate): string | undefined {
  const name: unknown = certificate.toLegacyObject().subject.CN;
  return typeof name === 'string' ? name : undefined;
}
