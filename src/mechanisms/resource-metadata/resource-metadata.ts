import type { Request } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import type { Extension } from '../../login/extension.js';
import { textOption, textsOption } from '../../tokens/issuers/text-option.js';
import type { ResourceServerOptions } from '../../tokens/issuers/trusted-issuer.js';
import { publicUrlOption } from '../../web/public-url-option.js';

const PLACE = 'oauth2ResourceServer(): resourceMetadata';
const WELL_KNOWN = '/.well-known/oauth-protected-resource';

interface Resource {
  readonly origin: string;
  /** Without a final slash. */
  readonly path: string;
  readonly fields: {
    readonly resource: string;
    readonly authorization_servers: string[];
    scopes_supported?: string[] | undefined;
    resource_name?: string | undefined;
  };
}

export interface ResourceMetadata extends Extension {
  /** The document to name in a challenge to this request. */
  readonly urlOf: (req: Request) => string;
}

/** Serves a document (RFC 9728) for each resource that an issuer names. Returns undefined if none does. */
export function resourceMetadata(issuers: readonly ResourceServerOptions[]): ResourceMetadata | undefined {
  const resources = resourcesOf(issuers).sort((a, b) => b.path.length - a.path.length);
  const widest = resources.at(-1);
  if (!widest) return undefined;
  return {
    name: 'resourceMetadata',
    urlOf({ originalUrl }) {
      const requested = `${originalUrl.split('?')[0]}/`;
      const { origin, path } = resources.find((one) => requested.startsWith(`${one.path}/`)) ?? widest;
      return origin + WELL_KNOWN + path;
    },
    configure(chain) {
      for (const { path, fields } of resources) {
        chain.addEndpoint({
          method: 'GET',
          path: WELL_KNOWN + path,
          needsLogin: false,
          csrf: 'skip',
          // Ahead of the token check: a client looks here just when its token has stopped working.
          stage: 'tokenEndpoints',
          handle(_req, res) {
            const ofBindings = (chain.parts.policy.bindings ?? []).flatMap((one) =>
              Object.entries(one.metadata ?? {}),
            );
            // Clients in a browser read it from any origin.
            res.set({ 'Access-Control-Allow-Origin': '*', 'Cache-Control': 'public, max-age=300' });
            res.json({ ...Object.fromEntries(ofBindings), ...fields, bearer_methods_supported: ['header'] });
          },
        });
      }
    },
  };
}

/** Issuers that name the same resource share its document. */
function resourcesOf(issuers: readonly ResourceServerOptions[]): Resource[] {
  const resources = new Map<string, Resource>();
  for (const { issuer, resourceMetadata: options } of issuers) {
    if (options === undefined) continue;
    checkOptions(PLACE, options, ['resource', 'scopes', 'name']);
    const { resource, scopes, name } = options;
    const { origin, pathname } = publicUrlOption(
      `${PLACE}.resource`,
      resource,
      'https://api.example.com/mcp',
    );
    if (!/^(?:\/[\w.~-]+)*\/?$/.test(pathname))
      throw new ConfigurationError(
        `${PLACE}.resource needs a plain path of letters, digits, '.', '_', '~' and '-'.`,
      );
    const known = resources.get(resource) ?? {
      origin,
      path: pathname.replace(/\/$/, ''),
      fields: { resource, authorization_servers: [] },
    };
    const { fields }: Resource = known;
    fields.authorization_servers.push(issuer);
    if (name !== undefined) fields.resource_name = textOption(`${PLACE}.name`, name);
    if (scopes !== undefined)
      fields.scopes_supported = [
        ...new Set([...(fields.scopes_supported ?? []), ...textsOption(`${PLACE}.scopes`, scopes)]),
      ];
    resources.set(resource, known);
  }
  return [...resources.values()];
}
