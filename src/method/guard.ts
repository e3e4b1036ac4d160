import { isDeepStrictEqual } from 'node:util';
import { ConfigurationError, type HttpError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { suggest } from '../core/options.js';
import { OAUTH2_ADVICE, type ContextName } from '../expression/checks.js';
import { ExpressionSyntaxError } from '../expression/errors.js';
import {
  compileRule,
  type ExpressionFunctions,
  type ExpressionTypes,
  type Rule,
} from '../expression/rule.js';
import type { VariableReader } from '../expression/scope.js';
import { nodesOf } from '../expression/syntax.js';
import { positionOf, readerAt, readersByName, withDefaultsOf } from './arguments.js';
import type { Binding } from './signature.js';

/** In the order in which they run. The body runs between RolesAllowed and PostFilter. */
export const KINDS = [
  'PreFilter',
  'PreAuthorize',
  'Secured',
  'RolesAllowed',
  'PostFilter',
  'PostAuthorize',
] as const;

/** `@DenyAll` and `@PermitAll` are of the kind RolesAllowed. */
export type Kind = (typeof KINDS)[number];

/** The kinds that decide whether the body runs. */
export const ENTRY_KINDS: readonly Kind[] = ['PreAuthorize', 'Secured', 'RolesAllowed'];

/** What `onDenied` is told. */
export interface Denial<Args = unknown[], Result = unknown> {
  /** What would have been thrown. */
  readonly error: HttpError;
  readonly args: Args;
  /** What the method returned, under `@PostAuthorize`. */
  readonly returnObject: Result;
}

/** A guard as it was written, before it meets a method. */
export interface GuardDefinition {
  readonly kind: Kind;
  /** Absent for `@PermitAll`, which only takes the place of other guards. */
  readonly rule?: string | ((context: never) => MaybePromise<boolean>);
  readonly params?: readonly string[];
  readonly functions?: ExpressionFunctions;
  readonly types?: ExpressionTypes;
  /** What `@Secured` means in an app whose role prefix is not `ROLE_`. */
  readonly underOtherPrefix?: string;
  readonly async?: boolean;
  readonly filterTarget?: string;
  readonly onDenied?: (denial: never) => unknown;
}

/** A guard on one method. */
export interface Guard {
  readonly definition: GuardDefinition;
  readonly site: GuardSite;
  readonly kind: Kind;
  rule: Rule;
  readonly readers: readonly VariableReader[];
  /** The `#variables` that no parameter answers to, so that the route's path must. */
  readonly pathVariables: readonly string[];
  /** The argument that `@PreFilter` filters. */
  readonly filterPosition: number;
}

/** What a guard needs to know of its method. */
export interface GuardSite {
  readonly place: string;
  readonly parameters: readonly Binding[];
  readonly isGenerator: boolean;
  readonly allowsPathVariables: boolean;
}

export function compileGuardRule(
  definition: GuardDefinition,
  place: string,
  bindings: readonly Binding[] = [],
): Rule {
  const { kind, rule, functions, types, underOtherPrefix, params } = definition;
  const parameters = params ?? bindings.map(({ name }) => name);
  const names: ContextName[] = ['this'];
  if (kind === 'PostAuthorize') names.push('returnObject');
  if (kind === 'PreFilter' || kind === 'PostFilter') names.push('filterObject');
  return compileRule(rule as string, { place, names, parameters, functions, types, underOtherPrefix });
}

export function createGuard(definition: GuardDefinition, site: GuardSite): Guard {
  const { kind, params } = definition;
  if (kind === 'PostAuthorize' && site.isGenerator) {
    throw new ConfigurationError(`@PostAuthorize cannot see what ${site.place} yields. Use @PostFilter.`);
  }
  const rule = compileGuardRule(definition, site.place, site.parameters);
  const named = readersByName(params ? [] : site.parameters);
  const pathVariables: string[] = [];

  const readers = rule.variables.map((name): VariableReader => {
    const position = checkedPositionOf(name, params, site);
    const read = position === undefined ? named.get(name) : readerAt(position, site.parameters);
    if (read) return read;
    if (!site.allowsPathVariables) throw unresolved(name, rule, params ?? [...named.keys()]);
    pathVariables.push(name);
    return ({ variables }) => {
      if (variables && Object.hasOwn(variables, name)) return variables[name];
      throw new ConfigurationError(`${site.place} reads #${name}, which is no parameter or path variable.`);
    };
  });
  const filterPosition = kind === 'PreFilter' ? filterPositionOf(definition, site) : -1;
  return { definition, site, kind, rule, readers, pathVariables, filterPosition };
}

/** The guard of an overridden method, as it stands before an override with these parameters. */
export function inheritGuard(guard: Guard, overriding: readonly Binding[]): Guard {
  const parameters = withDefaultsOf(overriding, guard.site.parameters);
  if (isDeepStrictEqual(parameters, guard.site.parameters)) return guard;
  return createGuard(guard.definition, { ...guard.site, parameters, place: guard.rule.place });
}

// In `transfer(p1, p2)`, `#p1` would be read as the second argument by a guard that means the first.
function checkedPositionOf(
  name: string,
  params: readonly string[] | undefined,
  { place, parameters }: GuardSite,
): number | undefined {
  const position = positionOf(name, params);
  const named = (params ?? parameters.map((parameter) => parameter.name)).indexOf(name);
  if (position === undefined || named < 0 || named === position) return position;
  throw new ConfigurationError(
    `${place} has a parameter named ${name}, but to a guard that is the argument at position ${position}. ` +
      'Rename the parameter.',
  );
}

function unresolved(name: string, { place, source, tree }: Rule, known: readonly string[]): Error {
  const node = tree && nodesOf(tree).find((one) => one.type === 'variable' && one.name === name);
  const problem =
    `${place} has no parameter #${name}. ${suggest(name, known)} If a compiler renamed it, or another ` +
    `decorator hides it, list the parameters in order, as in { params: ['${name}'] }, or write #p0.`;
  return new ExpressionSyntaxError(
    name === 'oauth2' ? `${place}: ${OAUTH2_ADVICE}` : problem,
    source,
    node?.start ?? 0,
  );
}

function filterPositionOf({ filterTarget, params }: GuardDefinition, site: GuardSite): number {
  const { place, parameters } = site;
  const names = params ?? parameters.map(({ name, isRest }) => (isRest ? undefined : name));
  if (filterTarget === undefined && names.length === 1 && (params || !parameters[0]?.isRest)) return 0;
  const position =
    filterTarget === undefined
      ? -1
      : (checkedPositionOf(filterTarget, params, site) ?? names.indexOf(filterTarget));
  if (position >= 0) return position;
  throw new ConfigurationError(
    `@PreFilter on ${place} cannot tell which argument to filter. Name a plain parameter, as in ` +
      "{ filterTarget: 'ids' }, or pass its position, as in { filterTarget: 'p0' }.",
  );
}
