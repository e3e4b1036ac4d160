import { unwrapped } from '../../web/instrumentation.js';
import { routerOf, type RouterLike } from '../../web/router-stack.js';
import { countCaptures, pathsOfRegExp } from './path-of-regexp.js';

export type Handler = (...args: unknown[]) => unknown;
type WrittenPath = string | RegExp | readonly WrittenPath[];
type Matcher = (path: string) => { params: Record<string, unknown> } | false;

export interface Match {
  readonly path: string;
  readonly params: Record<string, string>;
}

export interface Route {
  readonly path: WrittenPath;
  readonly methods: Readonly<Record<string, boolean>>;
  readonly stack: readonly { readonly method?: string; readonly handle: Handler }[];
}

/** A layer of Express 4, which has `regexp` and `keys`, or of Express 5, which has `matchers`. */
export interface Layer extends Partial<Match> {
  readonly handle: Handler;
  readonly route?: Route;
  readonly regexp?: RegExp;
  readonly keys?: readonly { readonly name: string | number }[];
  readonly matchers?: readonly Matcher[];
  readonly rawPath?: WrittenPath;
  readonly slash?: boolean;
  /** Older routers give a boolean, and leave the match on the layer. */
  match(path: string): Match | boolean;
}

export interface Router extends RouterLike {
  readonly mergeParams?: boolean;
  readonly params?: Readonly<Record<string, readonly Handler[]>>;
}

/** A function that was given to `app.param()` or `router.param()`. */
export interface ParamCallback {
  readonly parameter: string;
  readonly handle: Handler;
}

export interface LayerPath {
  readonly label: string;
  /** Its alternatives in Express 5's syntax. Absent for a regular expression. */
  readonly sources: readonly string[] | undefined;
  /** A '/' in a list of mount paths, which Express 5 takes to mean that path alone, and nothing below it. */
  readonly isRootAlone?: boolean;
}

export function layersOf(router: Router): readonly Layer[] {
  return router.stack as unknown as readonly Layer[];
}

/** The function that the app registered, without the wrappers of instrumentation. */
export function handleOf(layer: Layer): Handler {
  return unwrapped(layer.handle);
}

/** What a router runs before a layer that has these parameters. If they are not known, it is all of its callbacks. */
export function callbacksOf({ params = {} }: Router, names: readonly string[] | undefined): ParamCallback[] {
  return Object.entries(params)
    .filter(([parameter]) => names?.includes(parameter) ?? true)
    .flatMap(([parameter, handles]) => handles.map((handle) => ({ parameter, handle })));
}

/** What a route runs for a method. Error handlers are left out. */
export function handlersOf({ methods, stack }: Route, method: string): Handler[] {
  const wanted = method === 'HEAD' && !methods.head ? 'get' : method.toLowerCase();
  return stack
    .filter((layer) => (layer.method ?? wanted) === wanted && layer.handle.length < 4)
    .map(({ handle }) => handle);
}

/** One entry for each path that the layer was given. */
export function pathsOfLayer(layer: Layer): LayerPath[] {
  const given = layer.route?.path ?? layer.rawPath;
  const written = given === undefined ? undefined : flatten(given);
  if (layer.regexp) return pathsOfExpress4(layer.regexp, layer.keys ?? [], written);
  if (layer.slash) return [{ label: '/', sources: ['/'] }];
  const paths =
    written?.map((path) => ({
      label: String(path),
      sources: typeof path === 'string' ? [path] : undefined,
    })) ?? (layer.matchers ?? []).map(pathOfMatcher);
  return paths.map((path) => ({ ...path, isRootAlone: !layer.route && path.label === '/' }));
}

function flatten(path: WrittenPath): (string | RegExp)[] {
  return Array.isArray(path) ? path.flatMap(flatten) : [path as string | RegExp];
}

function pathsOfExpress4(
  regexp: RegExp,
  keys: NonNullable<Layer['keys']>,
  written: (string | RegExp)[] | undefined,
): LayerPath[] {
  const names = keys.map(({ name }) => String(name));
  const pieces = regexp.source.split(/(?<!\\)\|(?=\^)/);
  if (written && written.length !== pieces.length) {
    return written.map((path) => ({ label: String(path), sources: undefined }));
  }
  return pieces.map((piece, index) => {
    const own = names.splice(0, countCaptures(piece));
    const path = written?.[index];
    const isCompiled = path === undefined ? piece.endsWith('\\/?(?=\\/|$)') : typeof path === 'string';
    const sources = isCompiled ? pathsOfRegExp(piece, own) : undefined;
    return { label: String(path ?? labelOf(sources, piece)), sources };
  });
}

function labelOf(sources: readonly string[] | undefined, source: string): string {
  if (!sources) return `/${source}/`;
  const [longest = '', ...others] = sources;
  if (others.length === 1 && longest.startsWith(others[0] as string)) {
    return `${others[0]}{${longest.slice(others[0]?.length)}}`;
  }
  return others.length === 0 ? longest : `(${sources.join('|')})`;
}

/** The matcher keeps its expression and its parameter names in a closure, and shows both to `exec`. */
function pathOfMatcher(matcher: Matcher): LayerPath {
  const probe = '/\0';
  const { exec } = RegExp.prototype;
  let source = '';
  let answer: string[] | null = null;
  const names: string[] = [];

  RegExp.prototype.exec = function (input) {
    if (input !== probe) return exec.call(this, input);
    source = this.source;
    return answer as RegExpExecArray | null;
  };
  try {
    matcher(probe);
    const count = matcher.name === 'regexpMatcher' ? 0 : countCaptures(source);
    for (let group = 1; group <= count; group++) {
      answer = Object.assign([probe], { [group]: 'value' });
      names.push(Object.keys((matcher(probe) || { params: {} }).params)[0] ?? '_');
    }
  } finally {
    RegExp.prototype.exec = exec;
  }
  const sources = matcher.name === 'regexpMatcher' ? undefined : pathsOfRegExp(source, names);
  return { label: labelOf(sources, source), sources };
}

/** The router that a `use()` layer leads into, with its app if it is one. */
export function interiorOf(handle: Handler): { router: Router; app: object | undefined } | undefined {
  const inner = mountedApp(handle) ?? handle;
  const router = routerOf(inner);
  return router && { router, app: 'settings' in inner ? inner : undefined };
}

/**
 * Express hides a sub-app in a closure. The first thing that the sub-app does with a request is to give it a
 * prototype that names the app. At that moment the probe loses its URL, so the router gives up before any layer.
 */
function mountedApp(handle: Handler): object | undefined {
  if (handle.name !== 'mounted_app' || !/\.handle\(req, res, function/.test(String(handle))) return undefined;
  let app: object | undefined;
  const fields = { method: 'GET', url: '/' as string | undefined, query: {}, app: {} };
  Object.assign(fields.app, { request: {}, response: {} });
  const request = new Proxy(fields, {
    setPrototypeOf(_fields, prototype: { app?: object }) {
      app ??= prototype.app;
      fields.url = undefined;
      return true;
    },
  });
  handle(request, Object.assign(Object.create(null) as object, { setHeader() {} }), () => {});
  return app;
}
