import type { Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { TransportOptions } from '../../tokens/issuers/transport.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';

/** The options of `saml2Login()`. */
export interface Saml2LoginOptions {
  /** The app's public URL, such as `https://app.example.com`. Include the path if the app has a prefix. */
  baseUrl: string;
  /** The identity providers, by the ids that appear in URLs. */
  providers: Readonly<Record<string, SamlProviderOptions>>;
  /** The app's name at the providers, and the audience of assertions. Defaults to `<baseUrl>/saml2/metadata`. */
  entityId?: string;
  /** The app's own keys, for logout, signed requests and encrypted assertions. The first signs, and all decrypt. */
  credentials?: readonly SamlCredential[];
  /** Keeps sign-ons that are under way. All instances must share it. Defaults to memory. */
  store?: RefreshTokenStore;
  /** How far a provider's clock may be off. Defaults to `'1m'`. */
  clockSkew?: Duration;
  /** Returns the stored username of a local user, `true` to keep the user external, or `false` to reject them. */
  linkUser?: (identity: SamlIdentity) => MaybePromise<string | boolean | null | undefined>;
}

/** An RSA key and its X.509 certificate, both in PEM. The certificate may be self-signed. */
export interface SamlCredential {
  privateKey: string | Buffer;
  certificate: string | Buffer;
}

/** One identity provider. Set `metadataUrl`, or `metadata`, or else `entityId`, `ssoUrl` and `certificates`. */
export interface SamlProviderOptions extends TransportOptions {
  /** Where the provider publishes its metadata. It is read again each hour, so new certificates need no restart. */
  metadataUrl?: string;
  /** The metadata as XML. */
  metadata?: string | Buffer;
  /** The provider's issuer name. With metadata that lists several providers, it picks one. */
  entityId?: string;
  /** Where the provider takes requests by HTTP-Redirect. */
  ssoUrl?: string;
  /** The same, for logout. */
  logoutUrl?: string;
  /** The provider's signing certificates, in PEM or base64. List the old and the new one during a rollover. */
  certificates?: readonly (string | Buffer)[];

  /** The text on the login page. Defaults to the id. */
  label?: string;
  /** Put before each user's name. Defaults to `<id>:`. */
  namePrefix?: string;
  /** The attribute that names the user. Defaults to the NameID. */
  nameAttribute?: string;
  /** The NameID format to ask for. By default, the provider chooses. */
  nameIdFormat?: string;
  /** Each value of this attribute becomes a role: `admins` becomes `ROLE_ADMINS`. */
  authoritiesAttribute?: string;
  /** Returns the authorities of an external user, in place of `authoritiesAttribute`. */
  authoritiesOf?: (identity: SamlIdentity) => MaybePromise<readonly string[]>;
}

/** What a verified assertion says about a user. */
export interface SamlIdentity {
  /** The provider's id in `providers`. */
  readonly provider: string;
  /** The NameID, or the value of `nameAttribute`. It is unique only at this provider. */
  readonly subject: string;
  /** Each attribute is a list, even if it has one value. */
  readonly attributes: Readonly<Record<string, readonly string[] | undefined>>;
}

export const PLACE = 'saml2Login()';

export function misconfigured(problem: string, cause?: unknown): ConfigurationError {
  return new ConfigurationError(`${PLACE} ${problem}`, { cause });
}
