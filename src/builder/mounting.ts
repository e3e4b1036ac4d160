import type { RequestHandler } from 'express';
import { registerCheck, registerParentOfChain } from '../web/layer-checks.js';
import { hookLayers } from '../web/layer-hooks.js';
import { routerOf } from '../web/router-stack.js';
import type { Chain } from './assemble-chain.js';
import { checkPlacement } from './check-placement.js';
import { noteSubApp, type App } from './join-app.js';
import { watchServersOf } from './upgrade-listeners.js';

/**
 * Lets a middleware see its app at start-up. `app.use` takes anything with `handle` and `set` for a sub-app, and
 * emits 'mount' on it. The members are not enumerable, so that a wrapper which copies properties stays a wrapper.
 */
export function listenForMount(middleware: RequestHandler, chains: readonly Chain[]): void {
  function emit(this: object, event: string, app: App): void {
    const layer = event === 'mount' ? routerOf(app)?.stack.at(-1) : undefined;
    if (!layer) return;
    // Express has wrapped the middleware in a closure, where the audit and the test helpers could not find it.
    Object.assign(layer, { handle: this, name: middleware.name });
    registerCheck(layer, middleware);
    hookLayers(app);
    for (const { factors } of chains) factors.apps.add(app);
    follow(app);
  }

  /** An app may be mounted in another one, before or after it gets its chain. */
  function follow(app: App): void {
    checkPlacement(app, middleware, chains);
    watchServersOf(app, chains);
    const followParent = (hasJustMounted: boolean): void => {
      noteSubApp(app, hasJustMounted);
      registerParentOfChain(app.parent as App);
      follow(app.parent as App);
    };
    if (app.parent) followParent(false);
    else app.once?.('mount', () => followParent(true));
  }

  Object.defineProperties(middleware, {
    handle: { value: middleware },
    set: { value: () => undefined },
    emit: { value: emit },
  });
}
