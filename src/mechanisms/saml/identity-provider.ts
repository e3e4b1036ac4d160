import { ConfigurationError, ServiceError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { checkOptions } from '../../core/options.js';
import { fetchText } from '../../tokens/issuers/fetch-json.js';
import { RemoteDocument } from '../../tokens/issuers/remote-document.js';
import { textOption } from '../../tokens/issuers/text-option.js';
import { Transport, TRANSPORT_OPTIONS } from '../../tokens/issuers/transport.js';
import { checkHandlers } from '../../web/handler-option.js';
import { certificateOption } from './certificates.js';
import { misconfigured, PLACE, type SamlProviderOptions } from './options.js';
import { parseMetadata, type ProviderDetails } from './provider-metadata.js';

const FETCH_POLICY = { timeoutMs: 5000, ttlMs: 3_600_000, maxStaleMs: 86_400_000, cooldownMs: 30_000 };

const TEXT_OPTIONS = ['entityId', 'label', 'nameAttribute', 'nameIdFormat', 'authoritiesAttribute'] as const;
const DETAIL_OPTIONS = ['ssoUrl', 'logoutUrl', 'certificates'] as const;

/** One identity provider. Its metadata is first read when someone signs on. */
export class IdentityProvider {
  readonly namePrefix: string;
  readonly #details: RemoteDocument<ProviderDetails>;

  constructor(
    readonly id: string,
    readonly options: SamlProviderOptions,
    events: SecurityEvents,
  ) {
    const place = `${PLACE} provider '${id}'`;
    checkOptions(place, options, [
      ...(['metadataUrl', 'metadata', 'namePrefix', 'authoritiesOf'] as const),
      ...TEXT_OPTIONS,
      ...DETAIL_OPTIONS,
      ...TRANSPORT_OPTIONS,
    ]);
    checkHandlers(place, options, ['authoritiesOf']);
    for (const name of TEXT_OPTIONS)
      if (options[name] !== undefined) textOption(`${place} ${name}`, options[name]);
    if (options.authoritiesOf && options.authoritiesAttribute)
      throw misconfigured(
        `provider '${id}' has authoritiesOf, which replaces authoritiesAttribute. Remove one.`,
      );
    this.namePrefix = options.namePrefix ?? `${id}:`;
    const load = loaderOf(id, options, new Transport(place, options));
    this.#details = new RemoteDocument(load, { ...FETCH_POLICY, events });
  }

  /** Throws a 503 if there is no metadata that is recent enough. */
  async details(): Promise<ProviderDetails> {
    try {
      const known = await this.#details.get();
      const details = hasExpired(known) ? await this.#details.refetch({ justFetched: false }) : known;
      if (hasExpired(details)) throw new Error('The metadata has expired.');
      return details;
    } catch (error) {
      const cause = error instanceof ServiceError ? error.cause : error;
      if (cause instanceof ConfigurationError) throw cause;
      throw new ServiceError(503, 'The identity provider is unavailable.', { cause });
    }
  }

  /** If `check` fails, it gets a second try with certificates that the provider has published since. */
  async verify<Result>(check: (details: ProviderDetails) => Promise<Result>): Promise<Result> {
    const known = await this.details();
    try {
      return await check(known);
    } catch (error) {
      const latest = await this.#details.refetch({ justFetched: false }).catch(() => known);
      if (hasExpired(latest) || String(latest.certificates) === String(known.certificates)) throw error;
      return check(latest);
    }
  }
}

function hasExpired({ validUntil = Infinity }: ProviderDetails): boolean {
  return !(Date.now() < validUntil);
}

function loaderOf(id: string, options: SamlProviderOptions, transport: Transport) {
  const { metadataUrl, metadata, entityId, ssoUrl, logoutUrl, certificates } = options;
  const place = `provider '${id}'`;
  const hasDetails = DETAIL_OPTIONS.some((name) => options[name] !== undefined);
  const isComplete = entityId !== undefined && Array.isArray(certificates) && certificates.length > 0;
  if ([metadataUrl, metadata, hasDetails].filter(Boolean).length !== 1 || (hasDetails && !isComplete))
    throw misconfigured(
      `${place} needs metadataUrl, or metadata, or else entityId, ssoUrl and a list of certificates.`,
    );
  const urlOf = (name: string, url: unknown): URL => transport.urlOption(`${PLACE} ${place} ${name}`, url);
  const parse = (xml: string) => parseMetadata(xml, entityId, (url) => urlOf('endpoint', url).href);

  if (metadataUrl) {
    const url = urlOf('metadataUrl', metadataUrl);
    const connection = { transport, timeoutMs: FETCH_POLICY.timeoutMs };
    return async () => parse(await fetchText(url, connection, 'application/samlmetadata+xml, */*'));
  }
  if (metadata) {
    if (!String(metadata).includes('IDPSSODescriptor'))
      throw misconfigured(`${place} metadata must be the XML of an identity provider, not a path or a URL.`);
    return () => parse(String(metadata));
  }
  const details: ProviderDetails = {
    entityId: entityId as string,
    ssoUrl: urlOf('ssoUrl', ssoUrl).href,
    logoutUrl: logoutUrl && urlOf('logoutUrl', logoutUrl).href,
    certificates: (certificates ?? []).map((one) => certificateOption(`${place} certificates`, one)),
  };
  return async () => details;
}
