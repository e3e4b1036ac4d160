import type { Claims } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { suggest } from '../../core/options.js';
import type { AuthoritySource } from './authority-source.js';

/** An identity product whose claims are known. */
export type IssuerPreset = 'keycloak' | 'auth0' | 'entra' | 'cognito' | 'okta' | 'firebase';

/** How one product's tokens differ from the standard's. */
export interface Preset {
  /** `clients` are the names under which the issuer knows this app. */
  authorities?(clients: readonly string[]): AuthoritySource[];
  /** Tells the tokens that are meant for APIs from the others that the product signs. */
  admits?(claims: Claims): boolean;
  audienceOf?(claims: Claims): unknown;
}

const roles = (...claim: string[]): AuthoritySource => ({ claim, prefix: 'ROLE_' });

const PRESETS: Record<IssuerPreset, Preset> = {
  keycloak: {
    authorities: (clients) => [
      roles('realm_access', 'roles'),
      ...clients.map((client) => roles('resource_access', client, 'roles')),
    ],
    admits: (claims) => claims.typ === 'Bearer',
  },
  auth0: {
    authorities: () => [{ claim: 'permissions', prefix: '' }],
  },
  entra: {
    authorities: () => [roles('roles')],
    // An ID token can have the API's audience and roles, but it names no calling client.
    admits: (claims) => typeof (claims.azp ?? claims.appid) === 'string',
  },
  cognito: {
    authorities: () => [roles('cognito:groups')],
    admits: (claims) => claims.token_use === 'access',
    // Only a token that is bound to a resource has an audience.
    audienceOf: (claims) => claims.aud ?? claims.client_id,
  },
  okta: {
    authorities: () => [roles('groups')],
    admits: (claims) => typeof (claims.cid ?? claims.client_id) === 'string',
  },
  firebase: {
    // Anyone can get an anonymous sign-in, so it must not pass authenticated().
    admits: (claims) => (claims.firebase as Claims | undefined)?.sign_in_provider !== 'anonymous',
  },
};

export function presetNamed(place: string, name: IssuerPreset | undefined): Preset {
  if (name === undefined) return {};
  if (Object.hasOwn(PRESETS, name)) return PRESETS[name];
  throw new ConfigurationError(
    `${place} has no preset '${name}'. ${suggest(String(name), Object.keys(PRESETS))}`,
  );
}
