import { distinct } from '../../audit/report.js';
import { ConfigurationError } from '../../core/errors.js';
import type { SecurityScheme } from '../../login/security-scheme.js';
import { addRoute } from './add-routes.js';
import { basePathOf, copyOf, operationsOf } from './document.js';
import type { Document, OpenApiDocument, PlacedOperation, Requirement } from './document.js';
import { listsFor, needsOf, type Needs } from './needs.js';
import { routesFor, type OpenApiOptions } from './options.js';
import { addRefusals } from './refusals.js';
import { define, schemesIn, schemesOf } from './schemes.js';

const PLACE = 'secureOpenApi()';

/**
 * Returns a copy of an OpenAPI 3.1 document with the app's security schemes, and with each operation's
 * requirements and 401 and 403 responses. Call it after the app has all its routes.
 *
 * @example
 * const document = secureOpenApi(app, { openapi: '3.1.0', info, paths });
 */
export function secureOpenApi<Given extends OpenApiDocument>(
  app: object,
  given: Given,
  options: OpenApiOptions = {},
): Given {
  const routes = routesFor(PLACE, app, options);
  const document = copyOf(PLACE, given);
  const { include, basePath } = options;
  for (const route of routes.missingFrom(operationsOf(document, basePath), basePath ?? basePathOf(document)))
    if (include?.({ method: route.method, path: route.path })) addRoute(document, route);

  for (const placed of operationsOf(document, basePath)) {
    const way = routes.wayTo(placed);
    const needs = needsOf(way, placed.method);
    const { operation } = placed;
    addRefusals(document, operation, needs);
    // Where unknown code decides, the document's author knows more than the rules do.
    if (needs.anonymous === 'unknown') operation['x-security-unknown'] = way.unknown;
    else if (needs.anonymous !== 'allowed')
      operation.security = requirementsOf(document, placed, needs, options);
    else if (way.isServed || needs.chains.length > 0) operation.security = [];
  }
  return document as Given;
}

function requirementsOf(
  document: Document,
  { method, path, operation }: PlacedOperation,
  needs: Needs,
  options: OpenApiOptions,
): Requirement[] | undefined {
  const names = needs.chains
    .flatMap((chain) => Object.entries(schemesOf(chain, options.schemes)))
    .flatMap(([name, scheme]) => define(document, name, scheme));
  if (names.length === 0) {
    if (needs.anonymous === 'depends') return [];
    if (needs.grants.length === 0) return operation.security;
    throw new ConfigurationError(
      `${method} ${path} needs a login, but its chain has no known way to log in. Describe yours in the schemes option of ${PLACE}.`,
    );
  }
  // An empty list would call an operation public that nobody may use.
  const listed = needs.grants.length > 0 ? needs : { ...needs, grants: [[]] };
  const defined = schemesIn(document);
  const requirements = distinct(names).flatMap((name) =>
    listsFor(listed, defined.get(name) as SecurityScheme).map((list) => ({ [name]: list })),
  );
  return needs.anonymous === 'depends' ? [...requirements, {}] : requirements;
}
