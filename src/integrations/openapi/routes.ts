import { Approach, earlierThan } from '../../audit/access/approach.js';
import type { IsUnknown } from '../../audit/access/unknown-code.js';
import { locationOf, shareOf, stepsOf, type Location } from '../../audit/routing/location.js';
import {
  answeringIndex,
  handlersAt,
  registrationsOf,
  rootRouterOf,
  type Registration,
} from '../../audit/routing/registrations.js';
import { targetsOf, type Target } from '../../audit/targets.js';
import { distinct } from '../../audit/report.js';
import { verbOf, type PlacedOperation } from './document.js';

const PARAMETER = /\\(.)|:("[^"]*"|[$\p{ID_Continue}]+)(?:\([^)]*\))?/gu;

/** The checks and the handler that an operation's requests pass. */
export interface Way extends Pick<Target, 'gates' | 'unknown'> {
  /** Whether a route, an endpoint or middleware with a path serves the operation. */
  readonly isServed: boolean;
}

export interface MissingRoute {
  readonly method: string;
  /** A template for the document. */
  readonly path: string;
  readonly target: Target;
}

/** An app's routes, looked up by OpenAPI's path templates. */
export class Routes {
  readonly #registrations: readonly Registration[];
  readonly #targets: readonly { target: Target; templates: readonly string[] }[];

  constructor(
    place: string,
    app: object,
    private readonly isUnknown: IsUnknown,
  ) {
    this.#registrations = registrationsOf(rootRouterOf(place, app), app);
    this.#targets = targetsOf(this.#registrations, isUnknown)
      .groups.flat()
      .filter(({ shadowedBy }) => !shadowedBy)
      .map((target) => ({ target, templates: templatesOf(target) }));
  }

  wayTo({ method, fullPath }: PlacedOperation): Way {
    const candidates = this.#targets.filter(({ target }) => target.method === method);
    const named = candidates.find(({ templates }) => templates.map(keyOf).includes(keyOf(fullPath)));
    if (named?.templates.length === 1) return { ...named.target, isServed: true };

    // The operation is a part of what its handler serves, so fewer rules may apply to it.
    const location = locationOfTemplate(fullPath);
    const covers = ({ target }: (typeof candidates)[number]): boolean =>
      ['all', 'most'].includes(shareOf(target.location, location));
    const target = (named ?? candidates.find(covers))?.target;
    if (target?.kind === 'endpoint') return { ...target, isServed: true };
    const own = this.#registrations.find((one) => one.location === target?.location);
    const before = this.#registrations.slice(0, own && this.#registrations.indexOf(own));
    const approach = new Approach(before, earlierThan(location, before), method, location, this.isUnknown);
    if (own && target?.handler) {
      const handlers = handlersAt(own, method);
      approach.enter(own, handlers.slice(0, answeringIndex(handlers)), target.handler);
    }
    return { gates: approach.gates, unknown: approach.unknown, isServed: own !== undefined };
  }

  /** The routes and endpoints below `basePath` that are none of these operations. */
  missingFrom(operations: readonly PlacedOperation[], basePath: string): MissingRoute[] {
    const known = new Set(operations.map(({ method, fullPath }) => `${method} ${keyOf(fullPath)}`));
    return this.#targets.flatMap(({ target, templates }) =>
      templates.flatMap((template) => {
        const { method } = target;
        const key = `${method} ${keyOf(template)}`;
        // Express answers HEAD for every GET, and documents do not list that.
        const isImplied = method === 'HEAD' && known.has(`GET ${keyOf(template)}`);
        if (known.has(key) || isImplied || !verbOf(method) || !`${template}/`.startsWith(`${basePath}/`))
          return [];
        known.add(key);
        return { method, path: template.slice(basePath.length) || '/', target };
      }),
    );
  }
}

/** Templates that differ only in the names of their parameters, or in a final slash, are one path. */
export function keyOf(template: string): string {
  return template.replace(/\{[^}]*\}/g, '{}').replace(/\/$/, '');
}

/** One for each way to take or leave the optional parts. OpenAPI has no wildcards. */
function templatesOf({ kind, location }: Target): string[] {
  if (kind !== 'route' && kind !== 'endpoint') return [];
  const sources = location.steps.reduce(
    (starts, { shapes }) =>
      starts.flatMap((start) =>
        shapes
          .filter(({ segments }) => segments.every((segment) => segment.kind !== 'many'))
          .map(({ source }) => start + source.replace(/\/$/, '')),
      ),
    [''],
  );
  const write = (_: string, escaped?: string, name = ''): string =>
    escaped ?? `{${name.replaceAll('"', '')}}`;
  return distinct(sources.map((source) => source.replace(PARAMETER, write) || '/'));
}

function locationOfTemplate(template: string): Location {
  const source = template.replace(/\{[^}]*\}|[{}:*\\]/g, (part) => (part.length > 1 ? ':"p"' : `\\${part}`));
  return locationOf(stepsOf([{ label: template, sources: [source] }], {}, true));
}
