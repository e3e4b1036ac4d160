import type { IncomingMessage } from 'node:http';
import { LRUCache } from 'lru-cache';
import { currentContext, runInContext } from '../core/context.js';
import { ConfigurationError } from '../core/errors.js';
import { isThenable } from '../core/maybe-promise.js';
import { BeanStore } from './bean-store.js';
import type { Definition } from './definition.js';
import { maxKeysOf, outOfScope, type CustomScope } from './scope.js';
import { WebScopes } from './web-scopes.js';

/** Keeps the beans that are neither singletons nor prototypes, and destroys them when their scope ends. */
export class ScopedStores {
  readonly #web: WebScopes;
  readonly #connections = new Map<object, BeanStore>();
  readonly #custom = new Map<CustomScope, LRUCache<NonNullable<unknown>, BeanStore>>();
  readonly #ending = new Set<Promise<void>>();

  constructor(maxSessions: number) {
    this.#web = new WebScopes(maxSessions, (store) => this.#end(store));
  }

  storeFor(definition: Definition): BeanStore {
    const { scope } = definition;
    if (typeof scope !== 'string') return this.#customStore(scope, definition);
    return scope === 'websocket' ? this.#connectionStore(definition) : this.#web.storeFor(definition);
  }

  async close(): Promise<void> {
    this.#web.endRequests();
    for (const store of this.#connections.values()) this.#end(store);
    this.#connections.clear();
    for (const stores of this.#custom.values()) stores.clear();
    // Sessions end last, because a request's beans may still use them.
    await Promise.all(this.#ending);
    this.#web.endSessions();
    await Promise.all(this.#ending);
  }

  #connectionStore(definition: Definition): BeanStore {
    // Node sets `upgrade` only on a request that it hands to an 'upgrade' listener. The header alone is not enough.
    const req = currentContext()?.caller?.req as (IncomingMessage & { upgrade?: boolean }) | undefined;
    if (req?.upgrade !== true || req.socket.destroyed) {
      throw outOfScope(
        definition,
        'a handler of an open WebSocket connection that passed through the security chain',
      );
    }
    const known = this.#connections.get(req);
    if (known) return known;
    const store = new BeanStore();
    this.#connections.set(req, store);
    req.socket.once('close', () => {
      if (this.#connections.delete(req)) this.#end(store);
    });
    return store;
  }

  #customStore(scope: CustomScope, definition: Definition): BeanStore {
    const key = scope.current();
    if (key === undefined || key === null || key === '') throw outOfScope(definition, `a ${scope.name}`);
    if (isThenable(key))
      throw new ConfigurationError(`current() of the scope '${scope.name}' cannot be async.`);

    const stores =
      this.#custom.get(scope) ??
      new LRUCache({
        maxSize: maxKeysOf(scope),
        sizeCalculation: () => 1,
        dispose: (store: BeanStore) => this.#end(store),
      });
    this.#custom.set(scope, stores);
    const known = stores.get(key);
    if (known) return known;

    const store = new BeanStore();
    // After an eviction the key may have a newer store, which this callback must leave alone.
    const end = (): void => void (stores.peek(key) === store && stores.delete(key));
    runInContext(undefined, () => scope.onEnd?.(key, end));
    stores.set(key, store);
    return store;
  }

  #end(store: BeanStore): void {
    const ending = store.destroy().then((failures) => {
      this.#ending.delete(ending);
      for (const failure of failures) process.emitWarning(failure);
    });
    this.#ending.add(ending);
  }
}
