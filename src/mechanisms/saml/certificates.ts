import { createPrivateKey, X509Certificate } from 'node:crypto';
import { misconfigured, type SamlCredential } from './options.js';

const MIN_KEY_BITS = 2048;

/** Returns the base64 form that metadata uses, or undefined unless it is a certificate of a strong RSA key. */
export function readCertificate(given: unknown): string | undefined {
  const text = String(given);
  try {
    const { publicKey, raw } = new X509Certificate(
      text.includes('-----') ? text : Buffer.from(text, 'base64'),
    );
    const bits = publicKey.asymmetricKeyDetails?.modulusLength ?? 0;
    return publicKey.asymmetricKeyType === 'rsa' && bits >= MIN_KEY_BITS ? raw.toString('base64') : undefined;
  } catch {
    return undefined;
  }
}

export function certificateOption(place: string, given: unknown): string {
  const certificate = readCertificate(given);
  if (certificate !== undefined) return certificate;
  throw misconfigured(
    `${place} must be the text of an X.509 certificate, for an RSA key of at least ${MIN_KEY_BITS} bits.`,
  );
}

export function credentialOption(given: SamlCredential): { privateKey: string; certificate: string } {
  const certificate = certificateOption('credentials certificate', given?.certificate);
  try {
    const key = createPrivateKey(given.privateKey);
    if (new X509Certificate(Buffer.from(certificate, 'base64')).checkPrivateKey(key))
      return { certificate, privateKey: key.export({ type: 'pkcs8', format: 'pem' }).toString() };
  } catch {
    // The message below covers it, and quotes nothing of the key.
  }
  throw misconfigured("credentials privateKey must be the certificate's own key, in PEM with no passphrase.");
}
