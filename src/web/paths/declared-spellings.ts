// A function that compares a path with capitals copies them from a route, so the routes tell which spellings to try.
import { routerOf, type Layer, type RouterLike } from '../router-stack.js';
import { foldCase, type Reading } from './reading.js';

/** Where Express 5 and Express 4 keep the path of a layer that is no route. */
interface Mounted {
  readonly rawPath?: unknown;
  readonly regexp?: RegExp;
}

interface Declared {
  /** How many layers each router had. Any of them may get a route later. */
  readonly sizes: readonly (readonly [RouterLike, number])[];
  readonly segments: Map<string, Set<string>>;
}

const MAX_SPELLINGS = 16;
const segmentsByApp = new WeakMap<object, Declared>();

/** The path with its segments spelled as in the app's routes. Empty where those have no capitals. */
export function declaredSpellingsOf({ folded }: Reading, app: object): string[] {
  const declared = segmentsOf(app);
  if (!folded.some((segment) => declared.has(segment))) return [];
  let paths = [''];
  for (const segment of folded) {
    const spellings = [...(declared.get(segment) ?? []), segment];
    paths = spellings.flatMap((one) => paths.map((path) => `${path}/${one}`)).slice(0, MAX_SPELLINGS);
  }
  return paths;
}

/** The segments that have capitals, by their lower case. */
function segmentsOf(app: object): Map<string, Set<string>> {
  const known = segmentsByApp.get(app);
  if (known?.sizes.every(([{ stack }, size]) => stack.length === size)) return known.segments;

  const segments = new Map<string, Set<string>>();
  const layers = new Set<Layer & Mounted>(routerOf(app)?.stack);
  for (const { route, rawPath, regexp, handle } of layers) {
    for (const inner of routerOf(handle)?.stack ?? []) layers.add(inner);
    const path = String(route?.path ?? rawPath ?? regexp).replaceAll('\\', '');
    for (const segment of path.match(/(?<=\/)[\w.~@-]*[A-Z][\w.~@-]*/g) ?? [])
      segments.set(foldCase(segment), (segments.get(foldCase(segment)) ?? new Set<string>()).add(segment));
  }
  const routers = [app, ...[...layers].map(({ handle }) => handle)].flatMap((one) => routerOf(one) ?? []);
  segmentsByApp.set(app, { sizes: routers.map((router) => [router, router.stack.length]), segments });
  return segments;
}
