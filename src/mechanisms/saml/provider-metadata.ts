import { readCertificate } from './certificates.js';
import { attributeOf, BINDINGS, childrenOf, descendantsOf, parseXml, textOf, timeOf } from './xml.js';

/** What is known about an identity provider. */
export interface ProviderDetails {
  readonly entityId: string;
  readonly ssoUrl: string;
  readonly logoutUrl?: string | undefined;
  /** Where the answer to the provider's own logout request goes, if not to `logoutUrl`. */
  readonly logoutResponseUrl?: string | undefined;
  readonly certificates: readonly string[];
  readonly validUntil?: number | undefined;
}

/** Reads a provider's metadata. `safeUrl` throws for an endpoint that must not be used. */
export async function parseMetadata(
  xml: string,
  wanted: string | undefined,
  safeUrl: (url: string) => string,
): Promise<ProviderDetails> {
  const root = await parseXml(xml);
  const entities = [root, ...descendantsOf(root, 'EntityDescriptor')].filter(
    (one) =>
      childrenOf(one, 'IDPSSODescriptor').length > 0 &&
      (wanted === undefined || attributeOf(one, 'entityID') === wanted),
  );
  const [entity] = entities;
  const entityId = attributeOf(entity, 'entityID');
  if (!entity || entityId === undefined || entities.length > 1)
    throw new Error(
      'The metadata must describe exactly one identity provider. Set entityId to the one to use.',
    );

  const below = (name: string) => childrenOf(entity, 'IDPSSODescriptor', name);
  const urlOf = (service: string, name = 'Location'): string | undefined => {
    const endpoint = below(service).find((one) => attributeOf(one, 'Binding') === BINDINGS.redirect);
    const url = attributeOf(endpoint, name);
    return url && safeUrl(url);
  };
  const ssoUrl = urlOf('SingleSignOnService');
  if (!ssoUrl) throw new Error('The metadata has no SingleSignOnService with the HTTP-Redirect binding.');
  const certificates = below('KeyDescriptor')
    .filter((key) => attributeOf(key, 'use') !== 'encryption')
    // Any further certificates of a key are those of its issuers.
    .flatMap((key) => readCertificate(textOf(descendantsOf(key, 'X509Certificate')[0])) ?? []);
  if (certificates.length === 0)
    throw new Error('The metadata has no signing certificate for an RSA key of at least 2048 bits.');

  const limited = [root, entity, ...childrenOf(entity, 'IDPSSODescriptor')];
  return {
    entityId,
    ssoUrl,
    logoutUrl: urlOf('SingleLogoutService'),
    logoutResponseUrl: urlOf('SingleLogoutService', 'ResponseLocation'),
    certificates,
    validUntil: Math.min(...limited.map((one) => timeOf(one, 'validUntil') ?? Infinity)),
  };
}
