import type * as OpenId from 'openid-client';
import type { Claims } from '../../core/authentication.js';
import { parseDuration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import { createClaimMapper, type ClaimMapper } from '../../tokens/issuers/claim-mapper.js';
import { RemoteDocument } from '../../tokens/issuers/remote-document.js';
import { textOption, textsOption } from '../../tokens/issuers/text-option.js';
import { Transport, TRANSPORT_OPTIONS } from '../../tokens/issuers/transport.js';
import type { PendingSignOn } from '../../login/sessions/express-session.js';
import type { OAuth2ProviderOptions } from './options.js';
import { providerUnavailable, translateProviderError, withoutSecrets } from './provider-errors.js';

const OWN_PARAMETER =
  /^(?:client_id|redirect_uri|response_(?:type|mode)|scope|state|nonce|code_challenge(?:_method)?|request(?:_uri)?)$/;
const DISCOVERY = { ttlMs: 3_600_000, maxStaleMs: 86_400_000, cooldownMs: 30_000 };

async function loadClient(): Promise<typeof OpenId> {
  try {
    return await import('openid-client');
  } catch (cause) {
    throw new ConfigurationError('oauth2Login() needs a package: npm install openid-client', { cause });
  }
}

/** One OpenID provider. Nothing is fetched until someone signs on. */
export class IdentityProvider {
  readonly label: string;
  readonly issuer: string;
  readonly namePrefix: string;
  readonly logsOut: boolean;
  readonly identify: ClaimMapper;
  readonly #parameters: Readonly<Record<string, string>>;
  readonly #userInfo: boolean;
  readonly #checked: (url: string) => string;
  readonly #configuration: RemoteDocument<OpenId.Configuration>;

  constructor(
    readonly id: string,
    options: OAuth2ProviderOptions,
    events: SecurityEvents,
  ) {
    const place = `oauth2Login() providers.${id}`;
    checkOptions(place, options, [
      ...(['issuer', 'clientId', 'clientSecret', 'clientAuthentication', 'label', 'scopes'] as const),
      ...([
        'parameters',
        'userInfo',
        'providerLogout',
        'timeout',
        'preset',
        'authorities',
        'defaultAuthorities',
        'namePrefix',
      ] as const),
      ...TRANSPORT_OPTIONS,
    ]);
    const { issuer, clientSecret, clientAuthentication = 'post', scopes = ['profile', 'email'] } = options;
    const transport = new Transport(place, options);
    const issuerUrl = transport.urlOption(`${place}.issuer`, issuer);
    const clientId = textOption(`${place}.clientId`, options.clientId);
    // An unset environment variable must not turn this into a public client.
    if ('clientSecret' in options) textOption(`${place}.clientSecret`, clientSecret);
    if (clientAuthentication !== 'post' && clientAuthentication !== 'basic')
      throw new ConfigurationError(`${place}.clientAuthentication must be 'post' or 'basic'.`);
    const taken = Object.keys(options.parameters ?? {}).find((name) => OWN_PARAMETER.test(name));
    if (taken)
      throw new ConfigurationError(`${place}.parameters cannot set '${taken}', which the flow sets.`);

    this.label = textOption(`${place}.label`, options.label ?? id.charAt(0).toUpperCase() + id.slice(1));
    this.issuer = issuer;
    this.namePrefix = options.namePrefix ?? `${issuer}|`;
    this.logsOut = booleanOption(`${place}.providerLogout`, options.providerLogout);
    const mapping = { ...options, namePrefix: this.namePrefix };
    this.identify = createClaimMapper(place, mapping, { issuer, clients: [clientId] });
    const scope = [...new Set(textsOption(`${place}.scopes`, ['openid', scopes].flat()))].join(' ');
    this.#parameters = { ...options.parameters, scope };
    this.#userInfo = booleanOption(`${place}.userInfo`, options.userInfo);

    const timeoutMs = parseDuration(`${place}.timeout`, options.timeout ?? '5s');
    // With allowHttpOrigins the library's own check is off, since it can only allow plain HTTP everywhere.
    this.#checked = (url) => {
      if (!options.allowHttpOrigins || transport.safeUrl(url, issuerUrl)) return url;
      throw new TypeError(
        `The provider '${id}' names an endpoint that is neither https nor in allowHttpOrigins.`,
      );
    };
    const send: OpenId.CustomFetch = async (url, init) =>
      transport.fetch(this.#checked(url), init as RequestInit);
    const discover = async (): Promise<OpenId.Configuration> => {
      const client = await loadClient();
      const withSecret =
        clientAuthentication === 'basic' ? client.ClientSecretBasic : client.ClientSecretPost;
      const authentication = clientSecret ? withSecret(clientSecret) : client.None();
      // By default the library trusts TLS in place of the ID token's signature.
      const execute = [client.enableNonRepudiationChecks];
      if (issuerUrl.protocol === 'http:' || options.allowHttpOrigins)
        execute.push(client.allowInsecureRequests);
      const settings = { execute, timeout: Math.ceil(timeoutMs / 1000), [client.customFetch]: send };
      const found = await client
        .discovery(issuerUrl, clientId, {}, authentication, settings)
        .catch((error) => {
          throw withoutSecrets(id, error);
        });
      // The library lets Microsoft's shared endpoints answer for any tenant, whose subjects could then collide.
      if (found.serverMetadata().issuer === issuer) return found;
      throw new Error(`The provider '${id}' names another issuer than '${issuer}'. A trailing slash counts.`);
    };
    this.#configuration = new RemoteDocument(discover, { ...DISCOVERY, timeoutMs, events });
    loadClient().catch((error: Error) => process.emitWarning(error.message));
  }

  /** Rejects if there is no usable copy of the provider's configuration. */
  async ping(): Promise<void> {
    await this.#connect();
  }

  async authorizationUrl({ state, nonce, verifier, redirectUri }: PendingSignOn): Promise<string> {
    const { client, configuration } = await this.#connect();
    const parameters = {
      ...this.#parameters,
      redirect_uri: redirectUri,
      state,
      nonce,
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    };
    return this.#urlOf(() => client.buildAuthorizationUrl(configuration, parameters));
  }

  /** Trades the code in the callback's query for verified claims. */
  async redeem(pending: PendingSignOn, query: URLSearchParams): Promise<{ claims: Claims; idToken: string }> {
    const { client, configuration } = await this.#connect();
    const maxAge = this.#parameters.max_age;
    try {
      const callback = new URL(`${pending.redirectUri}?${query}`);
      const tokens = await client.authorizationCodeGrant(configuration, callback, {
        expectedState: pending.state,
        expectedNonce: pending.nonce,
        pkceCodeVerifier: pending.verifier,
        idTokenExpected: true,
        maxAge: maxAge === undefined ? undefined : Number(maxAge),
      });
      const claims = tokens.claims() as OpenId.IDToken;
      const more = this.#userInfo
        ? await client.fetchUserInfo(configuration, tokens.access_token, claims.sub)
        : {};
      // An address and the word on whether it is verified must come from the same answer.
      const { email, email_verified } = ('email' in claims ? claims : more) as Claims;
      const address = email === undefined ? {} : { email, email_verified };
      return { claims: { ...more, ...claims, ...address }, idToken: tokens.id_token as string };
    } catch (error) {
      throw translateProviderError(this.id, error);
    }
  }

  /** Undefined if the provider offers no logout. */
  async logoutUrl(idToken: string, returnTo: string): Promise<string | undefined> {
    const { client, configuration } = await this.#connect();
    if (!configuration.serverMetadata().end_session_endpoint) return undefined;
    const parameters = { id_token_hint: idToken, post_logout_redirect_uri: returnTo };
    return this.#urlOf(() => client.buildEndSessionUrl(configuration, parameters));
  }

  /** The library throws if the provider's metadata lacks the endpoint, or names one without TLS. */
  #urlOf(build: () => URL): string {
    try {
      return this.#checked(build().href);
    } catch (error) {
      throw providerUnavailable(withoutSecrets(this.id, error));
    }
  }

  async #connect() {
    const client = await loadClient();
    try {
      return { client, configuration: await this.#configuration.get() };
    } catch (error) {
      throw providerUnavailable((error as Error).cause);
    }
  }
}
