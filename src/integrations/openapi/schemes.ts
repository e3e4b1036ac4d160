import type { Chain } from '../../builder/assemble-chain.js';
import { warnOnce } from '../../core/warnings.js';
import type { SecurityScheme } from '../../login/security-scheme.js';
import { ACCESS_COOKIE } from '../../login/tokens/token-cookies.js';
import { resolve, type Document } from './document.js';

export type Schemes = Readonly<Record<string, SecurityScheme>>;

/** The ways to be logged in on a chain, by the names that a document gets for them. */
export function schemesOf(chain: Chain, given: Schemes = {}): Schemes {
  const found = declaredBy(chain);
  const ofAnyChain = [...chain.neighbours].flatMap((one) => Object.keys(declaredBy(one)));
  const applies = (name: string): boolean => Object.hasOwn(found, name) || !ofAnyChain.includes(name);
  const entries = Object.entries({
    ...found,
    ...Object.fromEntries(Object.entries(given).filter(([name]) => applies(name))),
  });
  return Object.fromEntries(
    entries.flatMap(([name, scheme]) => {
      if (scheme) return [[name, scheme]];
      warnOnce(
        'PORTCULLIS_OPENAPI_NO_SCHEME',
        `The OpenAPI document leaves out the mechanism '${name}', because it is not known where its credentials go. ` +
          `Pass schemes: { '${name}': { type: 'apiKey', in: 'header', name: '…' } }.`,
        name,
      );
      return [];
    }),
  );
}

/** Undefined for a mechanism that does not say where it reads its credentials. */
function declaredBy(chain: Chain): Record<string, SecurityScheme | undefined> {
  const found: Record<string, SecurityScheme | undefined> = {};
  for (const { name, stage, securityScheme, challenge } of chain.requestMechanisms) {
    const scheme = challenge?.split(' ')[0]?.toLowerCase();
    if (securityScheme) found[name] = securityScheme;
    else if (stage === 'bearerToken') Object.assign(found, tokenSchemesOf(chain));
    else if (scheme) found[scheme === 'basic' ? scheme : name] = { type: 'http', scheme };
    else found[name] ??= undefined;
  }
  const description = 'Set by a login. A request that changes data must also pass the CSRF check.';
  const cookie = (name: string): SecurityScheme => ({ type: 'apiKey', in: 'cookie', name, description });
  const { cookies, accessCookieName = ACCESS_COOKIE } = chain.settings.tokenEndpoints ?? {};
  if (cookies) found.tokenCookie = cookie(accessCookieName);
  // express-session does not tell the name of its cookie, so this is its default.
  if (chain.sessions) found.session = cookie('connect.sid');
  return found;
}

function tokenSchemesOf({ settings }: Chain): Record<string, SecurityScheme | undefined> {
  const { resolver, schemes = resolver ? [] : ['Bearer'] } = settings.bearerToken ?? {};
  const found: Record<string, SecurityScheme | undefined> = resolver ? { resolver: undefined } : {};
  if (schemes.some((scheme) => /^bearer$/i.test(scheme))) {
    const isJwt = settings.issuers.every(({ introspection }) => !introspection);
    found.bearer = { type: 'http', scheme: 'bearer', ...(isJwt && { bearerFormat: 'JWT' }) };
    // An issuer whose keys are configured may have no discovery document.
    for (const { issuer } of settings.issuers.filter(({ jwksUri }) => !jwksUri)) {
      const openIdConnectUrl = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
      found[issuer.replace(/^\w+:\/\/|\/$/g, '').replace(/[^\w.-]/g, '-')] = {
        type: 'openIdConnect',
        openIdConnectUrl,
      };
    }
  } else if (schemes[0]) {
    // Tools send only the HTTP schemes that they know.
    const description = `Send "${schemes[0]} <token>".`;
    found.bearer = { type: 'apiKey', in: 'header', name: 'Authorization', description };
  }
  return found;
}

export function takesScopes({ type }: SecurityScheme): boolean {
  return type === 'oauth2' || type === 'openIdConnect';
}

/** Where a scheme puts its credentials on the wire. */
export function wireFormOf(scheme: SecurityScheme): string {
  if (scheme.type === 'http') return `http ${scheme.scheme}`.toLowerCase();
  if (scheme.type !== 'apiKey') return takesScopes(scheme) ? 'http bearer' : scheme.type;
  return `${scheme.in} ${scheme.in === 'header' ? String(scheme.name).toLowerCase() : scheme.name}`;
}

export function schemesIn(document: Document): Map<string, SecurityScheme> {
  const entries = Object.entries(document.components?.securitySchemes ?? {});
  return new Map(entries.map(([name, scheme]) => [name, resolve<SecurityScheme>(document, scheme)]));
}

/** The names under which the document has this scheme. If there are none, it is added. */
export function define(document: Document, wanted: string, scheme: SecurityScheme): string[] {
  const defined = schemesIn(document);
  const isSame = (other: SecurityScheme): boolean =>
    scheme.type === 'openIdConnect'
      ? other.type === scheme.type && other.openIdConnectUrl === scheme.openIdConnectUrl
      : other.type !== 'openIdConnect' && wireFormOf(other) === wireFormOf(scheme);
  const names = [...defined].filter(([, other]) => isSame(other)).map(([name]) => name);
  if (names.length > 0) return names;

  let name = wanted;
  for (let count = 2; defined.has(name); count++) name = `${wanted}${count}`;
  ((document.components ??= {}).securitySchemes ??= {})[name] = structuredClone(scheme);
  return [name];
}
