import type { Duration } from '../../core/duration.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { TransportOptions } from '../../tokens/issuers/transport.js';

/** The URLs of a provider that has no discovery. */
export interface ProviderEndpoints {
  /** Required for a sign-on. */
  authorization?: string;
  token: string;
  /** The provider's keys. Without it, the provider is plain OAuth 2.0 and needs `profile`. */
  jwks?: string;
  userInfo?: string;
  logout?: string;
}

/** Where a provider is, and who this app is there. */
export interface OAuth2ClientOptions extends TransportOptions {
  issuer: string;
  clientId: string;
  /** Leave it out for a public client. */
  clientSecret?: string;
  /** Replaces `clientSecret` where the secret is short-lived. It is called for each token request. */
  createClientSecret?: () => MaybePromise<string>;
  /** How the secret is sent. Defaults to `'post'`. */
  clientAuthentication?: 'post' | 'basic';
  /** The discovery document, if it is not below the issuer. */
  discoveryUrl?: string;
  /** Replaces discovery. */
  endpoints?: ProviderEndpoints;
  /** For each request to the provider. Defaults to `'5s'`. */
  timeout?: Duration;
}
