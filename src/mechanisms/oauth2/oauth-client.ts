import type * as OpenId from 'openid-client';
import { parseDuration } from '../../core/duration.js';
import { ConfigurationError, ServiceError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { readBody, type Connection } from '../../tokens/issuers/fetch-json.js';
import type { FetchPolicy } from '../../tokens/issuers/remote-document.js';
import { textOption } from '../../tokens/issuers/text-option.js';
import { Transport, TRANSPORT_OPTIONS } from '../../tokens/issuers/transport.js';
import { orNothing } from '../../tokens/pasted-key.js';
import { checkHandlers } from '../../web/handler-option.js';
import { metadataSource } from './metadata.js';
import type { OAuth2ClientOptions } from './client-options.js';
import { callApp, providerUnavailable } from './provider-errors.js';

export const CLIENT_OPTIONS = [
  'issuer',
  'clientId',
  'clientSecret',
  'createClientSecret',
  'clientAuthentication',
  'discoveryUrl',
  'endpoints',
  'timeout',
  ...TRANSPORT_OPTIONS,
] as const;

const CACHE = { ttlMs: 3_600_000, maxStaleMs: 86_400_000, cooldownMs: 30_000 };
const RENEWAL_MARGIN = 30_000;

/** What a provider has granted. It is plain JSON. */
export interface Grant {
  readonly accessToken: string;
  readonly refreshToken?: string | undefined;
  /** Shortly before the access token expires. Absent if the provider does not say. */
  readonly renewAt?: number | undefined;
}

type Library = typeof OpenId;
type Use<T> = (library: Library, configuration: OpenId.Configuration) => T | Promise<T>;

/** This app as a client of one provider. Nothing is fetched until it is used. */
export class OAuthClient {
  readonly issuer: string;
  readonly clientId: string;
  readonly policy: FetchPolicy & Connection;
  readonly metadata: () => Promise<OpenId.ServerMetadata>;
  readonly #issuerUrl: URL;

  constructor(
    readonly place: string,
    private readonly options: OAuth2ClientOptions,
    events?: SecurityEvents,
  ) {
    const { issuer, clientAuthentication = 'post', timeout = '5s' } = options;
    const transport = new Transport(place, options);
    this.#issuerUrl = transport.urlOption(`${place}.issuer`, issuer);
    this.issuer = issuer;
    this.clientId = textOption(`${place}.clientId`, options.clientId);
    // An unset environment variable must not turn this into a public client.
    if ('clientSecret' in options) textOption(`${place}.clientSecret`, options.clientSecret);
    checkHandlers(place, options, ['createClientSecret']);
    if (options.clientSecret && options.createClientSecret)
      throw new ConfigurationError(
        `${place} has both clientSecret and createClientSecret. Remove one of them.`,
      );
    if (clientAuthentication !== 'post' && clientAuthentication !== 'basic')
      throw new ConfigurationError(`${place}.clientAuthentication must be 'post' or 'basic'.`);

    const timeoutMs = Math.ceil(parseDuration(`${place}.timeout`, timeout) / 1000) * 1000;
    this.policy = { ...CACHE, timeoutMs, transport, events };
    this.metadata = metadataSource(place, options, this.policy);
    this.#load().catch((error: Error) => process.emitWarning(error.message));
  }

  /** Rejects if the library is missing, or there is no usable copy of the provider's configuration. */
  async ping(): Promise<void> {
    await this.#load();
    await this.metadata();
  }

  /** Throws a 503 unless the provider's URL is safe to use. */
  checked(url: string | undefined): URL {
    const { allowHttpOrigins } = this.options;
    // A provider on loopback is one for development, and may name containers.
    const isTrusted =
      this.#issuerUrl.protocol === 'http:' && !allowHttpOrigins && /^https?:/.test(String(url));
    const safe = isTrusted
      ? orNothing(() => new URL(url as string))
      : this.policy.transport.safeUrl(url, this.#issuerUrl);
    if (safe) return safe;
    throw providerUnavailable(
      new Error(`${this.place}: an endpoint is missing, or is neither https nor in allowHttpOrigins.`),
    );
  }

  /** Calls openid-client. Pass what it throws through `translateProviderError`. */
  async use<T>(
    call: Use<T>,
    { secret, send = this.#send }: { secret?: string; send?: OpenId.CustomFetch } = {},
  ): Promise<T> {
    const library = await this.#load();
    const withSecret =
      this.options.clientAuthentication === 'basic' ? library.ClientSecretBasic : library.ClientSecretPost;
    const authentication = secret === undefined ? library.None() : withSecret(secret);
    const configuration = new library.Configuration(await this.metadata(), this.clientId, {}, authentication);
    configuration.timeout = this.policy.timeoutMs / 1000;
    configuration[library.customFetch] = send;
    // The library can only allow plain HTTP everywhere, so `checked` decides instead.
    library.allowInsecureRequests(configuration);
    // By default it trusts TLS in place of the signature of a UserInfo response.
    library.enableNonRepudiationChecks(configuration);
    try {
      return await call(library, configuration);
    } catch (error) {
      // It wraps what `send` throws.
      throw (error as Error).cause instanceof ServiceError ? (error as Error).cause : error;
    }
  }

  /**
   * Asks the token endpoint. The ID token is returned unverified and hidden from the library, which accepts only
   * one issuer and does not notice a replaced key without a `kid`.
   */
  async grant(request: Use<OpenId.TokenEndpointResponse>): Promise<{ grant: Grant; idToken: unknown }> {
    let idToken: unknown;
    const send: OpenId.CustomFetch = async (url, init) => {
      const response = await this.#send(url, init);
      if (response.status !== 200) return response;
      const body = await jsonOf(response, init.signal as AbortSignal);
      if (!isPlainObject(body))
        throw providerUnavailable(new Error(`${this.place}: the tokens are not JSON.`));
      idToken = body.id_token;
      // GitHub sends its errors with a 200.
      return Response.json({ ...body, id_token: undefined }, { status: body.error ? 400 : 200 });
    };
    const askedAt = Date.now();
    const tokens = await this.use(request, { secret: await this.#secret(), send });
    const lifetime = tokens.expires_in === undefined ? undefined : tokens.expires_in * 1000;
    const renewAt =
      lifetime === undefined ? undefined : askedAt + lifetime - Math.min(RENEWAL_MARGIN, lifetime / 2);
    return {
      grant: { accessToken: tokens.access_token, refreshToken: tokens.refresh_token, renewAt },
      idToken,
    };
  }

  readonly #send: OpenId.CustomFetch = async (url, init) =>
    this.policy.transport.fetch(this.checked(url), init as RequestInit);

  async #secret(): Promise<string | undefined> {
    const { clientSecret, createClientSecret: create } = this.options;
    return create
      ? textOption('The result of createClientSecret()', await callApp('createClientSecret()', create))
      : clientSecret;
  }

  async #load(): Promise<Library> {
    try {
      return await import('openid-client');
    } catch (cause) {
      const feature = this.place.split(' ')[0] as string;
      throw new ConfigurationError(`${feature} needs a package: npm install openid-client`, { cause });
    }
  }
}

/** Undefined for a body that is cut short, too long or not JSON. The parser's error would quote it. */
export function jsonOf(response: Response, signal: AbortSignal): Promise<unknown> {
  return readBody(response, signal)
    .then((text): unknown => JSON.parse(text))
    .catch(() => undefined);
}
