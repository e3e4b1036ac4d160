import { ConfigurationError } from '../core/errors.js';
import { LOOPBACK } from '../tokens/issuers/transport.js';

/** Reads a URL at which clients reach this app. It comes from the app, because a `Host` header is the caller's text. */
export function publicUrlOption(place: string, value: unknown, example: string): URL {
  const url =
    typeof value === 'string' && /^[^\s?#@"\\]+$/.test(value) && URL.canParse(value) && new URL(value);
  if (url && (url.protocol === 'https:' || (url.protocol === 'http:' && LOOPBACK.test(url.hostname))))
    return url;
  throw new ConfigurationError(
    `${place} must be an https URL without a query or fragment, such as '${example}'. Only loopback may use http.`,
  );
}
