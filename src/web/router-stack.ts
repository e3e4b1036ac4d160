/** The parts of Express's router that are read here. They are the same in versions 4 and 5. */
export interface Layer {
  readonly name: string;
  readonly handle: object;
  readonly route?: { readonly path?: unknown; readonly stack: readonly Layer[] };
}

export interface RouterLike {
  readonly stack: readonly Layer[];
  readonly caseSensitive?: boolean;
  readonly strict?: boolean;
}

/** The router behind an app or a router; undefined for any other middleware. */
export function routerOf(handle: object): RouterLike | undefined {
  // Express 4 makes its router on first use, and throws when `app.router` is read.
  if ('lazyrouter' in handle) return (handle as { _router?: RouterLike })._router;
  const router = ('router' in handle ? handle.router : handle) as Partial<RouterLike> | undefined;
  return Array.isArray(router?.stack) ? (router as RouterLike) : undefined;
}

export interface Strictness {
  caseSensitive: boolean;
  strict: boolean;
}

/** Whether any router of the app, or of the apps around it, tells apart letter case or a trailing slash. */
export function strictnessOf(app: object): Strictness {
  const routers = new Set<RouterLike>();
  let unseenApps = 0;
  const visitLayer = (layer: Layer): void => {
    if (layer.name === 'mounted_app') unseenApps++;
    layer.route?.stack.forEach(visitLayer);
    visit(layer.handle);
  };
  const visit = (handle: object): void => {
    const router = routerOf(handle);
    if (!router || routers.has(router)) return;
    routers.add(router);
    router.stack.forEach(visitLayer);
  };

  visit(app);
  for (let outer = parentOf(app); outer; outer = parentOf(outer)) {
    visit(outer);
    unseenApps--;
  }
  // Express hides a mounted app in a closure, so its settings must be presumed strict.
  const any = (setting: keyof Strictness): boolean =>
    unseenApps > 0 || [...routers].some((router) => router[setting]);
  return { caseSensitive: any('caseSensitive'), strict: any('strict') };
}

function parentOf(app: object): object | undefined {
  return (app as { parent?: object }).parent;
}
