import { X509Certificate } from 'node:crypto';
import { ConfigurationError } from '../../core/errors.js';
import { badCertificate } from './certificate-source.js';

const CLIENT_AUTHENTICATION = '1.3.6.1.5.5.7.3.2';
const PEM = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** Reads every certificate of one or more PEM texts. */
export function readIssuers(place: string, ca: unknown): X509Certificate[] {
  const problem = `${place} needs ca: the PEM text of each CA that signs your client certificates, such as readFileSync('clients-ca.pem').`;
  let issuers: X509Certificate[];
  try {
    issuers = ([ca].flat().join('\n').match(PEM) ?? []).map((pem) => new X509Certificate(pem));
  } catch (cause) {
    throw new ConfigurationError(problem, { cause });
  }
  if (issuers.length === 0 || !issuers.every((issuer) => issuer.ca)) throw new ConfigurationError(problem);
  return issuers;
}

/**
 * Throws a 401 unless one of the issuers has signed the certificate for a client. TLS alone does not show that: by
 * default Node trusts every public CA, a proxy may check nothing, and a connection can outlast its certificate.
 */
export function checkIssued(certificate: X509Certificate, issuers: readonly X509Certificate[]): void {
  const isSigner = (issuer: X509Certificate) =>
    isCurrent(issuer) && certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
  if (!issuers.some(isSigner)) throw badCertificate('is not from a trusted CA');
  if (!isCurrent(certificate)) throw badCertificate('has expired, or is not valid yet');
  // Despite its name, this is the extended key usage. A certificate without one may serve any purpose.
  const purposes = certificate.keyUsage as readonly string[] | undefined;
  if (certificate.ca || (purposes && !purposes.includes(CLIENT_AUTHENTICATION)))
    throw badCertificate('is not meant for logging in');
}

function isCurrent({ validFrom, validTo }: X509Certificate): boolean {
  return Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo);
}
