import type { AnyMethod, Class, Member } from '../container/annotation.js';
import { ConfigurationError } from '../core/errors.js';
import { suggest } from '../core/options.js';
import type { Scope } from '../expression/scope.js';
import type { Guard } from '../method/guard.js';
import { guardsOfMethod } from '../method/inspect.js';
import { mappings, statuses, type Mapping } from './decorators.js';

const VARIABLE = /[:*]([\w$]+)/g;

/** One mapping of one controller method, with its full path. */
export interface Route extends Mapping {
  /** Such as `DocumentController.remove`. */
  readonly place: string;
  readonly member: Member;
  readonly status: number | undefined;
  readonly variables: readonly string[];
  readonly guards: Guard[];
}

export function routesOf(type: Class, basePath: string): Route[] {
  return mappings.members(type, 'method').map(({ member, value: mapping }) => {
    const path = joinPaths(basePath, mapping.path);
    const route: Route = {
      ...mapping,
      path,
      place: `${type.name}.${String(member)}`,
      member,
      status: statuses.valuesOn(type, member)[0],
      variables: [...path.matchAll(VARIABLE)].map(([, name]) => name as string),
      guards: guardsOfMethod(type, member),
    };
    checkArguments(route, (Reflect.get(type.prototype, member) as AnyMethod).length);
    for (const guard of route.guards) checkGuard(route, guard);
    return route;
  });
}

/** Literal segments come before variables, so `/users/me` is reached wherever `/users/:name` is declared. */
export function inMatchingOrder<Item extends { route: Route }>(items: readonly Item[]): Item[] {
  const taken = new Map<string, Route>();
  for (const { route } of items) {
    const key = `${route.verb} ${route.path.toLowerCase().replace(VARIABLE, (text) => text.charAt(0))}`;
    const twin = taken.get(key);
    if (twin) {
      throw new ConfigurationError(
        `${twin.place} and ${route.place} are both mapped to ${describe(route)}. Change one of the paths.`,
      );
    }
    taken.set(key, route);
  }
  return items.toSorted((a, b) => vagueness(a.route).localeCompare(vagueness(b.route)));
}

function vagueness({ path }: Route): string {
  const rank = (segment: string): number => (segment.includes('*') ? 2 : segment.includes(':') ? 1 : 0);
  return path.split('/').map(rank).join('');
}

// URL rules write a variable as {id}, which Express 5 would take for the optional text 'id'.
function joinPaths(...paths: string[]): string {
  const segments = paths.flatMap((path) => path.split('/')).filter(Boolean);
  return `/${segments.join('/')}`.replace(/\{([A-Za-z_]\w*)\}/g, ':$1');
}

function checkArguments(route: Route, parameterCount: number): void {
  const { place, sources, variables, path } = route;
  if (/\{\w+:/.test(path)) {
    throw new ConfigurationError(
      `${place} has a pattern inside a variable of ${path}. Pass a type or a schema to pathVariable() instead.`,
    );
  }
  if (parameterCount > sources.length) {
    throw new ConfigurationError(
      `No argument is declared for parameter ${sources.length + 1} of ${place}. ` +
        "List each in its mapping, as in @PutMapping('/:id', pathVariable('id'), requestBody(schema)).",
    );
  }
  for (const { name } of sources) {
    if (name === undefined || variables.includes(name)) continue;
    throw new ConfigurationError(
      `${place} takes pathVariable('${name}'), but ${describe(route)} has no such variable. ${suggest(name, variables)}`,
    );
  }
}

function checkGuard(route: Route, { rule, readers, pathVariables }: Guard): void {
  const { place, sources, variables } = route;
  rule.variables.forEach((name, slot) => {
    if (pathVariables.includes(name)) {
      if (variables.includes(name)) return;
      throw new ConfigurationError(
        `A rule of ${place} reads #${name}, which is neither a parameter nor a variable of ${describe(route)}. ${suggest(name, variables)}`,
      );
    }
    if (!variables.includes(name)) return;
    // Were #id taken from the body, a caller could have one document checked and another changed.
    const args = sources.map((source) => (source.name === name ? name : {}));
    if (readsValue(() => readers[slot]?.({ args } as unknown as Scope), name)) return;
    throw new ConfigurationError(
      `A rule of ${place} reads #${name} from a parameter that is not the path variable of that name. Rename or reorder the parameters.`,
    );
  });
}

function readsValue(read: () => unknown, expected: unknown): boolean {
  try {
    return read() === expected;
  } catch {
    return false;
  }
}

function describe({ verb, path }: Route): string {
  return `${verb.toUpperCase()} ${path}`;
}
