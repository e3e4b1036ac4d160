import { ConfigurationError } from '../../core/errors.js';
import { textsOption } from './text-option.js';

/** How requests reach an issuer. */
export interface TransportOptions {
  /** Origins that may be used over plain HTTP, such as `http://keycloak:8080`. List only those on a network that you trust. */
  allowHttpOrigins?: readonly string[];
  /** Sends the requests through an undici dispatcher, such as `new ProxyAgent('http://proxy:3128')`. */
  dispatcher?: { dispatch(...args: never[]): unknown };
}

export const TRANSPORT_OPTIONS = ['allowHttpOrigins', 'dispatcher'] as const;

export const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** Decides which URLs of an issuer are safe to use, and sends requests to them. */
export class Transport {
  readonly #httpOrigins: readonly string[];
  readonly #dispatcher: TransportOptions['dispatcher'];

  constructor(place: string, { allowHttpOrigins, dispatcher }: TransportOptions) {
    this.#httpOrigins = allowHttpOrigins === undefined ? [] : httpOrigins(place, allowHttpOrigins);
    if (dispatcher !== undefined && typeof dispatcher?.dispatch !== 'function') {
      throw new ConfigurationError(
        `${place}: dispatcher must come from the package undici, such as new ProxyAgent('http://proxy:3128').`,
      );
    }
    this.#dispatcher = dispatcher;
  }

  /** Returns undefined for a URL that is not safe. `namedBy` is the issuer whose discovery document has the URL. */
  safeUrl(value: unknown, namedBy?: URL): URL | undefined {
    if (typeof value !== 'string' || !URL.canParse(value)) return undefined;
    const url = new URL(value);
    if (url.username || url.password) return undefined;
    if (url.protocol === 'https:' || this.#httpOrigins.includes(url.origin)) return url;
    // A remote issuer must not direct requests to plain services on this machine.
    const isLocal = !namedBy || (namedBy.protocol === 'http:' && LOOPBACK.test(namedBy.hostname));
    return url.protocol === 'http:' && LOOPBACK.test(url.hostname) && isLocal ? url : undefined;
  }

  urlOption(place: string, value: unknown): URL {
    const url = this.safeUrl(value);
    if (url) return url;
    throw new ConfigurationError(
      `${place} must be an https URL (or http on loopback) with no password in it. ` +
        'For plain HTTP inside a network that you trust, list its origin in allowHttpOrigins.',
    );
  }

  fetch(url: URL | string, init: RequestInit): Promise<Response> {
    return fetch(url, this.#dispatcher ? ({ ...init, dispatcher: this.#dispatcher } as RequestInit) : init);
  }
}

function httpOrigins(place: string, origins: readonly string[]): string[] {
  return textsOption(`${place}: allowHttpOrigins`, origins).map((origin) => {
    if (/^http:\/\/[^/?#@*]+$/.test(origin) && URL.canParse(origin)) return new URL(origin).origin;
    throw new ConfigurationError(
      `${place}: allowHttpOrigins takes exact origins with no path, such as 'http://keycloak:8080'.`,
    );
  });
}
