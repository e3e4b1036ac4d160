import { distinct } from '../../audit/report.js';
import type { SecurityScheme } from '../../login/security-scheme.js';
import { basePathOf, copyOf, operationsOf, type OpenApiDocument, type Requirement } from './document.js';
import { listsFor, needsOf, withoutRolePrefix, type Needs } from './needs.js';
import { routesFor, type OpenApiOptions } from './options.js';
import { schemesIn, schemesOf, wireFormOf } from './schemes.js';

const PLACE = 'compareOpenApi()';

/** One place where a document and the app's rules differ. */
export interface Disagreement {
  readonly kind:
    | 'really-public'
    | 'really-protected'
    | 'unverified'
    | 'undefined-scheme'
    | 'wrong-scheme'
    | 'wrong-roles'
    | 'missing-response'
    | 'no-route'
    | 'undocumented';
  /** Such as `GET /users/{id}`, or `security` for the document's default. */
  readonly subject: string;
  readonly message: string;
}

type Remark = readonly [kind: Disagreement['kind'], message: string];
type Defined = ReadonlyMap<string, SecurityScheme>;

/**
 * Lists where an OpenAPI 3.1 document disagrees with the app's rules.
 *
 * @example
 * assert.deepEqual(compareOpenApi(app, document), []);
 */
export function compareOpenApi<Given extends OpenApiDocument>(
  app: object,
  given: Given,
  options: OpenApiOptions = {},
): Disagreement[] {
  const routes = routesFor(PLACE, app, options);
  const document = copyOf(PLACE, given);
  const defined = schemesIn(document);
  const operations = operationsOf(document, options.basePath);
  const found: Disagreement[] = [];
  const report = (subject: string, remarks: Iterable<Remark>): void => {
    for (const [kind, message] of remarks) found.push({ kind, subject, message });
  };

  report('security', undefinedSchemes(document.security ?? [], defined));
  for (const placed of operations) {
    const { method, path, operation } = placed;
    const subject = `${method} ${path}`;
    const way = routes.wayTo(placed);
    const needs = needsOf(way, method);
    const security = operation.security ?? document.security ?? [];
    if (!way.isServed) report(subject, [['no-route', 'The app has no route that is known to serve it.']]);
    report(subject, undefinedSchemes(operation.security ?? [], defined));
    report(subject, compareLogin(security, needs, way.unknown));
    if (needs.anonymous === 'denied' || needs.anonymous === 'depends')
      report(subject, compareSchemes(security, needs, defined, options));
    for (const status of needs.refusals) {
      if (operation.responses?.[status] ?? operation.responses?.['4XX']) continue;
      report(subject, [
        ['missing-response', `It can respond with ${status}, which the document does not list.`],
      ]);
    }
  }

  const { include, basePath = basePathOf(document) } = options;
  for (const { method, path, target } of routes.missingFrom(operations, basePath)) {
    if (include ? include({ method, path }) : target.kind === 'route')
      report(`${method} ${path}`, [
        ['undocumented', 'The app serves it, and the document does not list it.'],
      ]);
  }
  return distinct(found);
}

function undefinedSchemes(security: readonly Requirement[], defined: Defined): Remark[] {
  return security
    .flatMap(Object.keys)
    .filter((name) => !defined.has(name))
    .map((name) => ['undefined-scheme', `The scheme '${name}' is not in components.securitySchemes.`]);
}

function* compareLogin(
  security: Requirement[],
  { anonymous }: Needs,
  unknown: readonly string[],
): Iterable<Remark> {
  const saysPublic = security.length === 0 || security.some((one) => Object.keys(one).length === 0);
  if (anonymous === 'unknown')
    yield ['unverified', `No rule asks for a login, but ${unknown.join(' or ')} may.`];
  if (anonymous === 'allowed' && !saysPublic)
    yield ['really-public', 'The document asks for a login, but the rules let anyone in.'];
  if (anonymous === 'denied' && saysPublic)
    yield ['really-protected', 'The document calls it public, but the rules deny an anonymous caller.'];
}

function* compareSchemes(
  security: readonly Requirement[],
  needs: Needs,
  defined: Defined,
  options: OpenApiOptions,
): Iterable<Remark> {
  const accepted = needs.chains.flatMap((chain) => Object.values(schemesOf(chain, options.schemes)));
  for (const [name, scheme] of defined) {
    const lists = security.flatMap((requirement) =>
      Object.hasOwn(requirement, name) ? [requirement[name] ?? []] : [],
    );
    if (lists.length === 0) continue;
    if (!accepted.map(wireFormOf).includes(wireFormOf(scheme))) {
      yield ['wrong-scheme', `Its chain does not accept the credentials of the scheme '${name}'.`];
      continue;
    }
    const written = describe(lists.map((list) => list.map((one) => withoutRolePrefix(one, needs.chains))));
    const real = describe(listsFor(needs, scheme));
    if (written !== real)
      yield ['wrong-roles', `With '${name}', the document allows ${written}, but the rules allow ${real}.`];
  }
}

function describe(lists: readonly string[][]): string {
  const alternatives = lists.map((list) => list.toSorted().join(' and ') || 'any login');
  return distinct(alternatives).sort().join(' or ') || 'nobody';
}
