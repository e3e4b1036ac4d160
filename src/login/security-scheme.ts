import { ConfigurationError } from '../core/errors.js';
import { isPlainObject } from '../core/frozen-copy.js';

/**
 * Where a request carries its credentials, as an OpenAPI 3.1 Security Scheme Object.
 *
 * @example
 * { type: 'apiKey', in: 'header', name: 'X-API-Key' }
 */
export type SecurityScheme = { readonly description?: string } & (
  | { readonly type: 'apiKey'; readonly in: 'header' | 'query' | 'cookie'; readonly name: string }
  | { readonly type: 'http'; readonly scheme: string; readonly bearerFormat?: string }
  | { readonly type: 'mutualTLS' }
  | { readonly type: 'oauth2'; readonly flows: object }
  | { readonly type: 'openIdConnect'; readonly openIdConnectUrl: string }
);

const REQUIRED_FIELDS = new Map<unknown, readonly string[]>([
  ['apiKey', ['in', 'name']],
  ['http', ['scheme']],
  ['mutualTLS', []],
  ['oauth2', ['flows']],
  ['openIdConnect', ['openIdConnectUrl']],
]);

export function checkSecurityScheme(place: string, scheme: unknown): void {
  if (isPlainObject(scheme) && REQUIRED_FIELDS.get(scheme.type)?.every((field) => scheme[field])) return;
  throw new ConfigurationError(
    `${place} must be an OpenAPI security scheme, such as { type: 'apiKey', in: 'header', name: 'X-API-Key' }.`,
  );
}
