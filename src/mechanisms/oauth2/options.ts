import type { Claims } from '../../core/authentication.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { LoginOptions } from '../../login/pages/login-flow.js';
import type { ClaimMappingOptions } from '../../tokens/issuers/claim-mapper.js';
import type { OAuth2ClientOptions } from './client-options.js';
import type { ProviderLinkStore } from './link-store.js';
import type { ProviderTokens } from './provider-tokens.js';

/** The argument of `profile`: the sources of information about the user. */
export interface ProfileSource {
  /** The verified claims of the ID token and UserInfo. Empty for plain OAuth 2.0. */
  readonly claims: Claims;
  /** The fields of the callback. They came through the browser, so the user can change them. */
  readonly callback: URLSearchParams;
  /** Fetches JSON with the user's access token. Returns undefined for a 403 or a 404. */
  get(url: string): Promise<unknown>;
}

/** One provider of `oauth2Login()`. There is no `nameClaim`: only the subject is sure to stay with one person. */
export interface OAuth2ProviderOptions extends OAuth2ClientOptions, Omit<ClaimMappingOptions, 'nameClaim'> {
  /** Shown on the login page. Defaults to the provider's id, with a capital. */
  label?: string;
  /** For OpenID Connect, it defaults to `profile` and `email`, and `openid` is always added. */
  scopes?: readonly string[];
  /** Further parameters of the authorization request, such as `{ prompt: 'select_account' }`. */
  parameters?: Readonly<Record<string, string>>;
  /** With `'form_post'`, the provider posts the callback. Defaults to `'query'`. */
  responseMode?: 'query' | 'form_post';
  /** The ids of the tenants that may sign on, for an issuer that serves many. */
  tenants?: readonly string[];
  /** Adds the claims of the UserInfo endpoint to those of the ID token. */
  userInfo?: boolean;
  /** Returns claims to add. For plain OAuth 2.0 they must include `sub`, an id that never changes. */
  profile?: (source: ProfileSource) => MaybePromise<Claims>;
  /** Makes a logout end the user's session at the provider too. */
  providerLogout?: boolean;
  /** Makes a logout at the provider end the user's logins here. */
  backChannelLogout?: boolean;
  /** Keeps the provider's tokens, so that the app can call its API. */
  keepTokens?: ProviderTokens;
}

/** A user whom a provider has authenticated. */
export interface ExternalIdentity {
  /** The provider's key in `providers`. */
  readonly provider: string;
  readonly issuer: string;
  readonly subject: string;
  /** Present only if the provider says that it has verified the address. */
  readonly verifiedEmail: string | undefined;
  /** Anyone could have typed it. Never find an account by it. */
  readonly unverifiedEmail?: string | undefined;
  /** With `links` or `strict()`, it has `email` only if that is verified. */
  readonly claims: Claims;
}

/** The options of `oauth2Login()`. */
export interface OAuth2LoginOptions extends LoginOptions {
  /** By an id of your choice, which appears in the URLs. */
  providers: Readonly<Record<string, OAuth2ProviderOptions>>;
  /** This site's public origin, such as `https://app.example.com`. Defaults to that of the request. */
  origin?: string;
  /** Returns a local username to log in as, or `true` to accept the identity as it is. Anything else rejects it. */
  linkUser?: (identity: ExternalIdentity) => MaybePromise<string | boolean | null | undefined>;
  /** Lets local users link and unlink providers. `linkUser` then decides only on identities without a link. */
  links?: ProviderLinkStore;
  /** Lets a sign-on end in the chain's own tokens. The browser returns only to one of these exact URLs. */
  tokens?: { readonly returnUrls: readonly string[] };
}

export const SIGN_ON_OPTIONS = ['providers', 'origin', 'linkUser', 'links', 'tokens'] as const;
