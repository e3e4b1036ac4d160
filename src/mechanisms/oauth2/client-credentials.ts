import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { textsOption } from '../../tokens/issuers/text-option.js';
import { CLIENT_OPTIONS, OAuthClient, type Grant } from './oauth-client.js';
import type { OAuth2ClientOptions } from './client-options.js';
import { clientRejected, translateProviderError } from './provider-errors.js';

const PLACE = 'ClientCredentials';
/** For a token whose provider does not say when it expires. */
const DEFAULT_LIFETIME = 300_000;
const RETRY_PAUSE = 1000;

/** The options of `ClientCredentials`. */
export interface ClientCredentialsOptions extends OAuth2ClientOptions {
  scopes?: readonly string[];
  /** Further parameters of the token request, such as `audience` or `resource`. */
  parameters?: Readonly<Record<string, string>>;
}

/**
 * Gets access tokens for the app itself, to call another service with.
 *
 * @example
 * const billing = new ClientCredentials({ issuer, clientId, clientSecret, scopes: ['invoices:read'] });
 * await fetch(url, { headers: { authorization: `Bearer ${await billing.accessToken()}` } });
 */
export class ClientCredentials {
  readonly #client: OAuthClient;
  readonly #parameters: Readonly<Record<string, string>>;
  #latest: { readonly result: Promise<string>; token?: string; renewAt: number } | undefined;

  constructor(options: ClientCredentialsOptions) {
    checkOptions(PLACE, options, [...CLIENT_OPTIONS, 'scopes', 'parameters']);
    const { scopes, parameters, clientSecret, createClientSecret } = options;
    if (!clientSecret && !createClientSecret) throw new ConfigurationError(`${PLACE} needs a clientSecret.`);
    this.#client = new OAuthClient(PLACE, options);
    this.#parameters = {
      ...parameters,
      ...(scopes && { scope: textsOption(`${PLACE} scopes`, scopes).join(' ') }),
    };
  }

  /** Returns the same token until shortly before it expires. Callers share one request, and one failure a second. */
  accessToken(): Promise<string> {
    if (this.#latest && Date.now() < this.#latest.renewAt) return this.#latest.result;
    const result: Promise<string> = this.#request().then(
      ({ accessToken: token, renewAt = Date.now() + DEFAULT_LIFETIME }) => {
        this.#latest = { result, token, renewAt };
        return token;
      },
      (error: unknown) => {
        this.#latest = { result, renewAt: Date.now() + RETRY_PAUSE };
        throw error;
      },
    );
    this.#latest = { result, renewAt: Infinity };
    return result;
  }

  /** Call it with a token that a service has rejected. The next `accessToken()` then gets a new one. */
  discard(token: string): void {
    if (this.#latest?.token !== undefined && this.#latest.token === token) this.#latest = undefined;
  }

  async #request(): Promise<Grant> {
    try {
      const { grant } = await this.#client.grant((library, configuration) =>
        library.clientCredentialsGrant(configuration, this.#parameters),
      );
      return grant;
    } catch (thrown) {
      const error = translateProviderError(this.#client.issuer, thrown);
      // No user is involved, so a refusal must not become a 401 for the app's own caller.
      throw error.status >= 500 ? error : clientRejected(error.cause);
    }
  }
}
