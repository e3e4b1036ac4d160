import { isIP } from 'node:net';
import { ConfigurationError } from '../../../core/errors.js';

/** The site that passkeys belong to. */
export interface RelyingParty {
  /** Its domain, such as `example.com` or `localhost`. Passkeys stop working if it changes. */
  rpId: string;
  /** The name that browsers show. Defaults to `rpId`. */
  rpName?: string;
  /** The origins of your pages, such as `https://app.example.com`. Defaults to `https://` and `rpId`. */
  allowedOrigins?: readonly string[];
}

export function readRelyingParty({
  rpId,
  rpName = rpId,
  allowedOrigins,
}: RelyingParty): Required<RelyingParty> {
  if (typeof rpId !== 'string' || !/^[a-z\d-]+(\.[a-z\d-]+)*$/.test(rpId) || isIP(rpId)) {
    throw new ConfigurationError(
      "passkeys() needs an rpId: a domain in lower case, such as 'example.com' or 'localhost'. Browsers reject an IP address.",
    );
  }
  if (typeof rpName !== 'string' || rpName === '')
    throw new ConfigurationError('passkeys() rpName must be text.');
  const origins = allowedOrigins ?? (rpId === 'localhost' ? [] : [`https://${rpId}`]);
  if (
    !Array.isArray(origins) ||
    origins.length === 0 ||
    !origins.every((origin) => isOriginOf(rpId, origin))
  ) {
    throw new ConfigurationError(
      `passkeys() allowedOrigins must list origins on ${rpId} or its subdomains, such as ` +
        `'${rpId === 'localhost' ? 'http://localhost:3000' : `https://${rpId}`}'. Only localhost works without HTTPS.`,
    );
  }
  return { rpId, rpName, allowedOrigins: [...origins] };
}

function isOriginOf(rpId: string, text: unknown): boolean {
  if (typeof text !== 'string' || !URL.canParse(text)) return false;
  if (text.startsWith('android:apk-key-hash:')) return true;
  const { origin, hostname, protocol } = new URL(text);
  const isSecure = protocol === 'https:' || `.${hostname}`.endsWith('.localhost');
  return origin === text && isSecure && `.${hostname}`.endsWith(`.${rpId}`);
}
