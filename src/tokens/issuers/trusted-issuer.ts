import { parseDuration, type Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { checkOptions } from '../../core/options.js';
import {
  CLAIM_MAPPING_OPTIONS,
  createClaimMapper,
  type ClaimMapper,
  type ClaimMappingOptions,
} from './claim-mapper.js';
import { discoveredEndpoint, fixedEndpoint } from './endpoint.js';
import type { Connection } from './fetch-json.js';
import { Introspector, type IntrospectionOptions } from './introspector.js';
import { presetNamed } from './presets.js';
import type { FetchPolicy } from './remote-document.js';
import type { ResourceMetadataOptions } from './resource-metadata-options.js';
import { ALGORITHMS, SignatureVerifier } from './signature-verifier.js';
import { textOption, textsOption } from './text-option.js';
import { TokenPolicy, type Recipients } from './token-policy.js';
import { Transport, TRANSPORT_OPTIONS, type TransportOptions } from './transport.js';

/** The options of `oauth2ResourceServer()`, for one issuer. */
export interface ResourceServerOptions extends ClaimMappingOptions, TransportOptions {
  /** The `iss` of the tokens, exactly. */
  issuer: string;
  /** This API's name at the issuer. A token must be meant for one of them. */
  audience: string | readonly string[];
  /** The clients whose tokens are accepted, by `azp`. Their tokens need no `aud`; if none has one, set `audience: []`. */
  authorizedParties?: readonly string[];
  /** Defaults to the `jwks_uri` that discovery names. */
  jwksUri?: string;
  /** Defaults to all of them. */
  algorithms?: readonly (typeof ALGORITHMS)[number][];
  /** Accepts opaque tokens too, by asking the issuer about them. */
  introspection?: IntrospectionOptions;
  /** Publishes this issuer for the API, and names that document in each 401. MCP clients need it. */
  resourceMetadata?: ResourceMetadataOptions;
  /** Leeway on `exp` and `nbf`. Defaults to `'5s'`. */
  clockTolerance?: Duration;
  /** For each request to the issuer. Defaults to `'5s'`. */
  timeout?: Duration;
  keys?: {
    /** How long fetched keys count as current. Defaults to `'10m'`. */
    ttl?: Duration;
    /** How much longer they serve while the issuer is down. Defaults to `'1h'`. */
    maxStale?: Duration;
    /** The least time between two fetches that unknown key ids cause. Defaults to `'30s'`. */
    cooldown?: Duration;
  };
}

/** One issuer's checked options, as the parts that act on them. */
export interface TrustedIssuer {
  readonly name: string;
  readonly policy: TokenPolicy;
  readonly identify: ClaimMapper;
  readonly signatures: SignatureVerifier;
  readonly introspection: Introspection | undefined;
}

export interface Introspection {
  readonly introspector: Introspector;
  readonly tokenPrefix: string;
  readonly cacheTtlMs: number;
}

export const PLACE = 'oauth2ResourceServer()';

export function trustIssuer(options: ResourceServerOptions, events?: SecurityEvents): TrustedIssuer {
  checkOptions(PLACE, options, [
    'issuer',
    'audience',
    'authorizedParties',
    'jwksUri',
    'algorithms',
    'introspection',
    'resourceMetadata',
    'clockTolerance',
    'timeout',
    'keys',
    ...CLAIM_MAPPING_OPTIONS,
    ...TRANSPORT_OPTIONS,
  ]);
  const issuer = textOption(`${PLACE}: issuer`, options.issuer);
  const recipients = recipientsOf(options);
  const clients = recipients.audiences.length > 0 ? recipients.audiences : (recipients.parties ?? []);
  const preset = presetNamed(PLACE, options.preset);
  const tolerance = parseDuration(`${PLACE}: clockTolerance`, options.clockTolerance ?? '5s', {
    allowZero: true,
  });
  const fetching = fetchPolicy(options, events);
  const { jwksUri } = options;
  const jwks =
    jwksUri === undefined
      ? discoveredEndpoint(`${PLACE}: issuer`, issuer, 'jwks_uri', fetching)
      : fixedEndpoint(`${PLACE}: jwksUri`, jwksUri, fetching);

  return {
    name: issuer,
    policy: new TokenPolicy(recipients, preset, tolerance),
    identify: createClaimMapper(PLACE, options, { issuer, clients }),
    signatures: new SignatureVerifier(jwks, algorithmsOf(options), fetching),
    introspection:
      options.introspection === undefined
        ? undefined
        : introspectionOf(issuer, options.introspection, fetching),
  };
}

function recipientsOf({ audience, authorizedParties }: ResourceServerOptions): Recipients {
  const parties =
    authorizedParties === undefined
      ? undefined
      : textsOption(`${PLACE}: authorizedParties`, authorizedParties);
  if (parties && [audience ?? []].flat().length === 0) return { audiences: [], parties };
  if (audience === undefined) {
    throw new ConfigurationError(
      `${PLACE} needs an audience: this API's name at the issuer. Without one, tokens for other APIs would pass. ` +
        'If the tokens have azp and no aud, set authorizedParties.',
    );
  }
  return { audiences: textsOption(`${PLACE}: audience`, audience), parties };
}

function fetchPolicy(options: ResourceServerOptions, events?: SecurityEvents): FetchPolicy & Connection {
  const { timeout = '5s', keys = {} } = options;
  checkOptions(`${PLACE}: keys`, keys, ['ttl', 'maxStale', 'cooldown']);
  return {
    transport: new Transport(PLACE, options),
    timeoutMs: parseDuration(`${PLACE}: timeout`, timeout),
    ttlMs: parseDuration(`${PLACE}: keys.ttl`, keys.ttl ?? '10m'),
    maxStaleMs: parseDuration(`${PLACE}: keys.maxStale`, keys.maxStale ?? '1h', { allowZero: true }),
    cooldownMs: parseDuration(`${PLACE}: keys.cooldown`, keys.cooldown ?? '30s'),
    events,
  };
}

function algorithmsOf({ algorithms = ALGORITHMS }: ResourceServerOptions): string[] {
  const chosen = textsOption(`${PLACE}: algorithms`, algorithms);
  if (chosen.every((name) => (ALGORITHMS as readonly string[]).includes(name))) return chosen;
  throw new ConfigurationError(`${PLACE}: algorithms takes only asymmetric ones: ${ALGORITHMS.join(', ')}.`);
}

function introspectionOf(
  issuer: string,
  options: IntrospectionOptions,
  fetching: FetchPolicy & Connection,
): Introspection {
  const place = `${PLACE}: introspection`;
  checkOptions(place, options, ['clientId', 'clientSecret', 'uri', 'tokenPrefix', 'cacheTtl']);
  const { uri, tokenPrefix, cacheTtl = '0s' } = options;
  const endpoint =
    uri === undefined
      ? discoveredEndpoint(`${PLACE}: issuer`, issuer, 'introspection_endpoint', fetching)
      : fixedEndpoint(`${place}.uri`, uri, fetching);
  const client = {
    id: textOption(`${place}.clientId`, options.clientId),
    secret: textOption(`${place}.clientSecret`, options.clientSecret),
  };
  return {
    introspector: new Introspector(issuer, endpoint, client, fetching),
    tokenPrefix: tokenPrefix === undefined ? '' : textOption(`${place}.tokenPrefix`, tokenPrefix),
    cacheTtlMs: parseDuration(`${place}.cacheTtl`, cacheTtl, { allowZero: true }),
  };
}
