import type { SAML, SamlConfig } from '@node-saml/node-saml';
import { parseDuration } from '../../core/duration.js';
import { textOption } from '../../tokens/issuers/text-option.js';
import { credentialOption } from './certificates.js';
import { misconfigured, PLACE, type Saml2LoginOptions } from './options.js';
import type { ProviderDetails } from './provider-metadata.js';
import { BINDINGS, loadLibrary } from './xml.js';

/** Spring Security's URLs. */
export const PATHS = {
  start: (id: string): string => `/saml2/authenticate/${id}`,
  callback: (id: string): string => `/login/saml2/sso/${id}`,
  metadata: '/saml2/metadata',
  logout: '/logout/saml2/slo',
};

/** This app, as identity providers know it. Its URLs never depend on a request's headers. */
export class ServiceProvider {
  readonly entityId: string;
  readonly credentials: readonly ReturnType<typeof credentialOption>[];
  readonly clockSkew: number;
  readonly logoutUrl: string;
  readonly #baseUrl: string;

  constructor({ baseUrl, entityId, credentials = [], clockSkew = '1m' }: Saml2LoginOptions) {
    if (!/^https?:\/\/[^?#@]+$/.test(baseUrl) || !URL.canParse(baseUrl))
      throw misconfigured("needs baseUrl, the app's public URL, such as 'https://app.example.com'.");
    this.#baseUrl = new URL(baseUrl).href.replace(/\/$/, '');
    this.logoutUrl = this.#baseUrl + PATHS.logout;
    this.entityId = textOption(`${PLACE} entityId`, entityId ?? this.#baseUrl + PATHS.metadata);
    this.credentials = [credentials].flat().map(credentialOption);
    this.clockSkew = parseDuration(`${PLACE} clockSkew`, clockSkew, { allowZero: true });
  }

  callbackUrl(id: string): string {
    return this.#baseUrl + PATHS.callback(id);
  }

  /** The library, set up for one message to or from a provider. */
  async client(id: string, provider: ProviderDetails, more: Partial<SamlConfig> = {}): Promise<SAML> {
    const { SAML, ValidateInResponseTo } = await loadLibrary();
    return new SAML({
      issuer: this.entityId,
      audience: this.entityId,
      callbackUrl: this.callbackUrl(id),
      privateKey: this.credentials[0]?.privateKey,
      signatureAlgorithm: 'sha256',
      digestAlgorithm: 'sha256',
      idpIssuer: provider.entityId,
      idpCert: [...provider.certificates],
      entryPoint: provider.ssoUrl,
      logoutUrl: provider.logoutUrl,
      acceptedClockSkewMs: this.clockSkew,
      // The library would insist on a password, and turn away users of passkeys and of Windows sign-in.
      disableRequestedAuthnContext: true,
      // It still requires a signature on one of the two.
      wantAssertionsSigned: false,
      wantAuthnResponseSigned: false,
      // The library's cache is neither shared nor bound to a browser. `readAssertion` checks the request id.
      validateInResponseTo: ValidateInResponseTo.never,
      ...more,
    });
  }

  /** The library's own metadata has room for only one encryption key and one callback. */
  async metadata(ids: readonly string[]): Promise<string> {
    const { buildXmlBuilderObject } = await loadLibrary();
    const keyFor = (use: string, certificate: string) => ({
      '@use': use,
      'ds:KeyInfo': { 'ds:X509Data': { 'ds:X509Certificate': certificate } },
    });
    const descriptor = {
      '@protocolSupportEnumeration': 'urn:oasis:names:tc:SAML:2.0:protocol',
      '@AuthnRequestsSigned': String(this.credentials.length > 0),
      KeyDescriptor: ['signing', 'encryption'].flatMap((use) =>
        this.credentials.map(({ certificate }) => keyFor(use, certificate)),
      ),
      SingleLogoutService: Object.values(BINDINGS).map((binding) => ({
        '@Binding': binding,
        '@Location': this.logoutUrl,
      })),
      AssertionConsumerService: ids.map((id, index) => ({
        '@Binding': BINDINGS.post,
        '@Location': this.callbackUrl(id),
        '@index': String(index),
      })),
    };
    const entity = {
      '@xmlns': 'urn:oasis:names:tc:SAML:2.0:metadata',
      '@xmlns:ds': 'http://www.w3.org/2000/09/xmldsig#',
      '@entityID': this.entityId,
      SPSSODescriptor: descriptor,
    };
    return buildXmlBuilderObject({ EntityDescriptor: entity }, true);
  }
}
