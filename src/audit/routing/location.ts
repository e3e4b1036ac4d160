import { matchPattern } from '../../web/paths/match-pattern.js';
import { literalOf, type Pattern } from '../../web/paths/parse-pattern.js';
import { covers } from '../../web/paths/request-matcher.js';
import type { LayerPath, Router } from './layers.js';
import {
  EVERYTHING,
  overlaps,
  parameterNames,
  sampleOf,
  shapeOf,
  shapesOfPath,
  type Shape,
} from './shapes.js';

/** One mount path, or a route's own path. */
export interface Step {
  readonly label: string;
  readonly shapes: readonly Shape[];
  /** Absent for a regular expression. */
  readonly parameters: readonly string[] | undefined;
  readonly caseSensitive: boolean;
  readonly strict: boolean;
}

/** The requests that lead to a layer, as the steps from the app down to it. */
export interface Location {
  readonly steps: readonly Step[];
  readonly shapes: readonly Shape[];
}

/** What follows the path of a `use()` layer. */
export const BELOW: Step = {
  label: '/**',
  shapes: [EVERYTHING],
  parameters: [],
  caseSensitive: false,
  strict: false,
};

export function stepsOf(paths: readonly LayerPath[], router: Partial<Router>, isRoute: boolean): Step[] {
  const strict = isRoute && Boolean(router.strict);
  const earlier: Shape[] = [];
  return paths.map(({ label, sources, isRootAlone }) => {
    const isEntered = (shape: Shape): boolean =>
      isRoute
        ? // A strict router does not take '/' for the empty path.
          !strict || shape.source !== ''
        : // Of a mount's paths, only the first that fits is entered.
          !isRootAlone && !earlier.some((other) => overlaps(other, withRest(shape)));
    const shapes = (sources?.flatMap(shapesOfPath) ?? [{ ...EVERYTHING, exact: false }]).map((shape) => ({
      ...shape,
      trailingSlash: strict && shape.trailingSlash,
      exact: shape.exact && isEntered(shape),
    }));
    earlier.push(...shapes.map(withRest));
    return {
      label: sources ? label.replace(strict ? /^\/$/ : /\/+$/, '') : `<${label}>`,
      shapes,
      parameters: sources?.flatMap(parameterNames),
      caseSensitive: Boolean(router.caseSensitive),
      strict,
    };
  });
}

function withRest(shape: Shape): Shape {
  return shapeOf([...shape.segments, ...EVERYTHING.segments]);
}

export function locationOf(steps: readonly Step[]): Location {
  let shapes = [shapeOf([])];
  let isGreedy = false;
  for (const step of steps) {
    // A wildcard or optional part of a mount takes what it can, and never gives it back to the routes inside.
    const isSure = !isGreedy || step === BELOW;
    shapes = shapes.flatMap((start) =>
      step.shapes.map((end) =>
        shapeOf([...start.segments, ...end.segments], start.exact && end.exact && isSure, end.trailingSlash),
      ),
    );
    isGreedy ||= step.shapes.length > 1 || step.shapes[0]?.segments.at(-1)?.kind === 'many';
  }
  return { steps, shapes };
}

export function labelOf({ steps }: Location): string {
  return steps.map(({ label }) => label).join('') || '/';
}

export function isReadable({ steps }: Location): boolean {
  return steps.every(({ parameters }) => parameters);
}

export function coversShape(wide: Pattern, narrow: Pattern): boolean {
  return covers({ method: undefined, pattern: wide }, { method: undefined, pattern: narrow });
}

/** `most` means all but those in another letter case, or with or without a trailing slash. */
export type Share = 'all' | 'most' | 'some' | 'none';

/** How many of the requests for `route` also lead to `earlier`. */
export function shareOf(earlier: Location, route: Location): Share {
  if (!earlier.shapes.some((one) => route.shapes.some((other) => overlaps(one, other)))) return 'none';

  // Routers that contain both need not be compared, whatever their paths.
  const shared = earlier.steps.findIndex((step, index) => step !== route.steps[index]);
  if (shared === -1) return 'all';
  const [wide, narrow] = [locationOf(earlier.steps.slice(shared)), locationOf(route.steps.slice(shared))];
  const coveredIf = (holds: (outer: Shape, inner: Shape) => boolean): boolean =>
    narrow.shapes.every((inner) =>
      wide.shapes.some((outer) => outer.exact && coversShape(outer, inner) && holds(outer, inner)),
    );
  if (!coveredIf(() => true)) {
    return wide.shapes.some((one) => narrow.shapes.some((other) => overlaps(one, other))) ? 'some' : 'none';
  }

  const mindsCase = wide.steps.some((step) => step.caseSensitive && hasLetters(step));
  const keepsCase = narrow.steps.every((step) => step.caseSensitive || !hasLetters(step));
  const mindsSlash = wide.steps.at(-1)?.strict;
  const keepsSlash = narrow.steps.at(-1)?.strict;
  const takesEverySpelling = coveredIf((outer, inner) => {
    const caseAgrees = !mindsCase || (keepsCase && matchPattern(outer, sampleOf(inner), true) !== null);
    const slashAgrees =
      !mindsSlash ||
      outer.segments.at(-1)?.kind === 'many' ||
      (keepsSlash &&
        outer.trailingSlash === inner.trailingSlash &&
        (narrow.steps.length === 1 || !isRoot(narrow)));
    return caseAgrees && Boolean(slashAgrees);
  });
  return takesEverySpelling ? 'all' : 'most';
}

function hasLetters({ shapes }: Step): boolean {
  return shapes.some(({ segments }) => segments.some((segment) => /[a-z]/.test(literalOf(segment) ?? '')));
}

// Even a strict router takes its own mount path with and without the slash.
function isRoot({ steps }: Location): boolean {
  return steps.at(-1)?.shapes.some(({ segments }) => segments.length === 0) ?? false;
}
