import type { Authentication, Claims } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { booleanOption, checkMethods, checkOptions } from '../../core/options.js';
import type { PendingSignOn } from '../../login/sessions/express-session.js';
import { createClaimMapper, type ClaimMapper } from '../../tokens/issuers/claim-mapper.js';
import { textOption, textsOption } from '../../tokens/issuers/text-option.js';
import { checkHandlers } from '../../web/handler-option.js';
import { IssuerNames } from './issuer-names.js';
import { CLIENT_OPTIONS, OAuthClient, type Grant } from './oauth-client.js';
import type { OAuth2ProviderOptions } from './options.js';
import { getJson, mergeClaims, withProfile } from './profile.js';
import { callApp, translateProviderError } from './provider-errors.js';
import { ProviderJwts, type Statement } from './provider-jwts.js';

const OWN_PARAMETER =
  /^(?:client_id|redirect_uri|response_(?:type|mode)|scope|state|nonce|code_challenge(?:_method)?|request(?:_uri)?)$/;
const COGNITO = /^https:\/\/(?:issuer-)?cognito-idp\.[\w-]+\.amazonaws\.com\//;
const SWITCHES = ['userInfo', 'providerLogout', 'backChannelLogout'] as const;

/** The outcome of a visit to a provider. It is plain JSON. */
export interface Visit extends Statement {
  readonly idToken?: string | undefined;
  /** Present only if the provider keeps tokens. */
  readonly grant?: Grant | undefined;
}

/** One provider of `oauth2Login()`. */
export class IdentityProvider {
  readonly label: string;
  readonly client: OAuthClient;
  /** Absent for plain OAuth 2.0. */
  readonly jwts: ProviderJwts | undefined;
  /** What the names of each issuer's users start with. */
  readonly namePrefixes = new Map<string, string>();
  readonly #mappers = new Map<string, ClaimMapper>();
  readonly #parameters: Readonly<Record<string, string>>;

  constructor(
    readonly id: string,
    readonly options: OAuth2ProviderOptions,
    events: SecurityEvents,
  ) {
    const place = `oauth2Login() providers.${id}`;
    checkOptions(place, options, [
      ...CLIENT_OPTIONS,
      ...SWITCHES,
      ...(['label', 'scopes', 'parameters', 'responseMode', 'tenants', 'profile', 'keepTokens'] as const),
      ...(['preset', 'authorities', 'defaultAuthorities', 'namePrefix'] as const),
    ]);
    this.client = new OAuthClient(place, options, events);
    this.label = textOption(`${place}.label`, options.label ?? id.charAt(0).toUpperCase() + id.slice(1));
    const isOpenId = !options.endpoints || options.endpoints.jwks !== undefined;
    checkFeatures(place, options, isOpenId);
    this.#parameters = parametersOf(place, options, isOpenId);

    const names = new IssuerNames(place, options);
    this.jwts = isOpenId ? new ProviderJwts(this.client, names) : undefined;
    for (const [issuer, tenant] of names.tenants) {
      const { namePrefix: chosen, clientId } = options;
      // Each tenant names its own subjects.
      const namePrefix = chosen && tenant ? `${chosen}${tenant}|` : (chosen ?? `${issuer}|`);
      this.namePrefixes.set(issuer, namePrefix);
      this.#mappers.set(
        issuer,
        createClaimMapper(place, { ...options, namePrefix }, { issuer, clients: [clientId] }),
      );
    }
    if (options.keepTokens !== undefined)
      checkMethods(`${place}.keepTokens`, options.keepTokens, ['attach']).attach(this.client);
  }

  identify({ issuer, claims }: Statement): Authentication {
    return (this.#mappers.get(issuer) as ClaimMapper)(claims);
  }

  async authorizationUrl({ state, nonce, verifier, redirectUri }: PendingSignOn): Promise<string> {
    this.client.checked((await this.client.metadata()).authorization_endpoint);
    const url = await this.client.use(async (library, configuration) =>
      library.buildAuthorizationUrl(configuration, {
        ...this.#parameters,
        ...(this.jwts && { nonce }),
        redirect_uri: redirectUri,
        state,
        code_challenge: await library.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
      }),
    );
    return url.href;
  }

  /** Trades the code of a callback for verified claims. */
  async redeem(pending: PendingSignOn, callback: URLSearchParams): Promise<Visit> {
    const { client, options } = this;
    const {
      grant,
      idToken,
      issuer,
      claims: verified,
    } = await this.#exchange(pending, callback).catch((error: unknown) => {
      throw translateProviderError(this.id, error);
    });
    const source = {
      claims: verified,
      callback,
      get: (url: string) => getJson(client, grant.accessToken, url),
    };
    const claims = options.profile
      ? withProfile(client.place, verified, await callApp('profile()', () => options.profile?.(source)))
      : verified;
    return { issuer, claims, idToken, grant: options.keepTokens && grant };
  }

  /** Undefined if the provider offers no logout. */
  async logoutUrl(idToken: string | undefined, returnTo: string): Promise<string | undefined> {
    const { client, options } = this;
    const { end_session_endpoint: endpoint, authorization_endpoint: authorization } = await client.metadata();
    const isCognito = options.preset === 'cognito' || COGNITO.test(client.issuer);
    if (!endpoint && !isCognito) return undefined;
    const url = endpoint ? client.checked(endpoint) : new URL('/logout', client.checked(authorization));
    const parameters = isCognito
      ? { logout_uri: returnTo }
      : { ...(idToken && { id_token_hint: idToken }), post_logout_redirect_uri: returnTo };
    for (const [name, value] of Object.entries({ ...parameters, client_id: client.clientId }))
      url.searchParams.append(name, value);
    return url.href;
  }

  async #exchange({ redirectUri, state, verifier, nonce }: PendingSignOn, callback: URLSearchParams) {
    const { client, jwts, options } = this;
    const url = new URL(`${redirectUri}?${callback}`);
    const { grant, idToken } = await client.grant((library, configuration) =>
      library.authorizationCodeGrant(configuration, url, {
        expectedState: state,
        pkceCodeVerifier: verifier,
      }),
    );
    if (!jwts) return { grant, issuer: client.issuer, claims: {} as Claims, idToken: undefined };

    const { issuer, claims } = await jwts.verifyIdToken(idToken, { nonce, maxAge: this.#parameters.max_age });
    const more = options.userInfo
      ? await client.use((library, configuration) =>
          library.fetchUserInfo(configuration, grant.accessToken, claims.sub as string),
        )
      : {};
    return { grant, issuer, claims: mergeClaims(more, claims), idToken: idToken as string };
  }
}

function checkFeatures(place: string, options: OAuth2ProviderOptions, isOpenId: boolean): void {
  const { endpoints, profile } = options;
  for (const name of SWITCHES) booleanOption(`${place}.${name}`, options[name]);
  checkHandlers(place, options, ['profile']);
  const needs = {
    authorization: true,
    userInfo: options.userInfo,
    logout: options.providerLogout,
    jwks: options.backChannelLogout || options.userInfo || options.tenants,
  };
  const missing =
    endpoints && Object.entries(needs).find(([name, isNeeded]) => isNeeded && !(name in endpoints));
  if (missing)
    throw new ConfigurationError(`${place} needs endpoints.${missing[0]} for the options that it has.`);
  if (!isOpenId && !profile)
    throw new ConfigurationError(
      `${place} needs endpoints.jwks for ID tokens, or a profile function without them.`,
    );
}

function parametersOf(
  place: string,
  options: OAuth2ProviderOptions,
  isOpenId: boolean,
): Record<string, string> {
  const { parameters = {}, responseMode = 'query', scopes = isOpenId ? ['profile', 'email'] : [] } = options;
  const taken = Object.keys(parameters).find((name) => OWN_PARAMETER.test(name));
  if (taken) throw new ConfigurationError(`${place}.parameters cannot set '${taken}', which the flow sets.`);
  if (responseMode !== 'query' && responseMode !== 'form_post')
    throw new ConfigurationError(`${place}.responseMode must be 'query' or 'form_post'.`);
  const all = [isOpenId ? 'openid' : [], scopes].flat();
  return {
    ...parameters,
    ...(all.length > 0 && { scope: [...new Set(textsOption(`${place}.scopes`, all))].join(' ') }),
    ...(responseMode === 'form_post' && { response_mode: responseMode }),
  };
}
