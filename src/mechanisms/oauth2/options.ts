import type { Claims } from '../../core/authentication.js';
import type { Duration } from '../../core/duration.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { ClaimMappingOptions } from '../../tokens/issuers/claim-mapper.js';
import type { TransportOptions } from '../../tokens/issuers/transport.js';
import type { LoginOptions } from '../../login/pages/login-flow.js';

/** There is no `nameClaim`: only the subject is sure to stay with one person. */
export interface OAuth2ProviderOptions extends Omit<ClaimMappingOptions, 'nameClaim'>, TransportOptions {
  issuer: string;
  clientId: string;
  /** Left out for a public client. */
  clientSecret?: string;
  /** How the secret is sent. Defaults to `'post'`. */
  clientAuthentication?: 'post' | 'basic';
  /** Shown on the login page. Defaults to the provider's id, with a capital. */
  label?: string;
  /** Defaults to `profile` and `email`. `openid` is always asked for. */
  scopes?: readonly string[];
  /** Further parameters of the authorization request, such as `{ prompt: 'select_account' }`. */
  parameters?: Readonly<Record<string, string>>;
  /** Adds the claims of the UserInfo endpoint to those of the ID token. */
  userInfo?: boolean;
  /** Makes a logout end the user's session at the provider too. */
  providerLogout?: boolean;
  /** For each request to the provider. Defaults to `'5s'`. */
  timeout?: Duration;
}

/** Someone whom a provider has vouched for. */
export interface ExternalIdentity {
  /** The provider's key in `providers`. */
  readonly provider: string;
  readonly issuer: string;
  readonly subject: string;
  /** Present only if the provider says that it has verified the address. */
  readonly verifiedEmail: string | undefined;
  readonly claims: Claims;
}

export interface OAuth2LoginOptions extends LoginOptions {
  /** By an id of your choice, which appears in the URLs. */
  providers: Readonly<Record<string, OAuth2ProviderOptions>>;
  /** This site's public origin, such as `https://app.example.com`. Defaults to that of the request. */
  origin?: string;
  /** Gives a local username to log in as, or `true` to admit the identity as it is. All else refuses it. */
  linkUser?: (identity: ExternalIdentity) => MaybePromise<string | boolean | null | undefined>;
}
