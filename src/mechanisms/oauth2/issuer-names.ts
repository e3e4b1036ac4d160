import type { Claims } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { textsOption } from '../../tokens/issuers/text-option.js';

/** Stands for the tenant in the issuer that Entra's shared endpoints publish. */
export const TENANT = '{tenantid}';

export const GOOGLE = 'https://accounts.google.com';

const SHARED_SEGMENT = /\/(?:common|organizations)(?=\/|$)/;
const GUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

export function tenantTemplateOf(place: string, issuer: string): string {
  if (SHARED_SEGMENT.test(issuer)) return issuer.replace(SHARED_SEGMENT, `/${TENANT}`);
  throw new ConfigurationError(
    `${place}.tenants needs a shared issuer, such as 'https://login.microsoftonline.com/common/v2.0'.`,
  );
}

/** The issuers that one provider signs as. Most have one. */
export class IssuerNames {
  /** The tenant of each issuer, if the provider has tenants. */
  readonly tenants: ReadonlyMap<string, string | undefined>;

  constructor(place: string, { issuer, tenants }: { issuer: string; tenants?: readonly string[] }) {
    if (tenants === undefined) {
      this.tenants = new Map([[issuer, undefined]]);
      return;
    }
    const template = tenantTemplateOf(place, issuer);
    const ids = textsOption(`${place}.tenants`, tenants).map((id) => id.toLowerCase());
    if (!ids.every((id) => GUID.test(id)))
      throw new ConfigurationError(
        `${place}.tenants must list tenant ids, which are GUIDs, and no domain names.`,
      );
    this.tenants = new Map(ids.map((id) => [template.replace(TENANT, id), id]));
  }

  /** The issuer of a token, or undefined if it is none of these. */
  issuerOf({ iss, tid }: Claims): string | undefined {
    // Google also signs without the scheme.
    const issuer = iss === 'accounts.google.com' ? GOOGLE : iss;
    if (typeof issuer !== 'string' || !this.tenants.has(issuer)) return undefined;
    const tenant = this.tenants.get(issuer);
    return tenant === undefined || tenant === tid ? issuer : undefined;
  }
}
