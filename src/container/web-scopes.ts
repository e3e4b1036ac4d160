import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { LRUCache } from 'lru-cache';
import { currentContext, runInContext } from '../core/context.js';
import { BeanStore } from './bean-store.js';
import type { Definition } from './definition.js';
import { outOfScope } from './scope.js';

const DEFAULT_IDLE_MS = 30 * 60_000;
// A longer delay overflows a timer.
const LONGEST_IDLE_MS = 24 * 86_400_000;

type SessionCall = (id: string, ...rest: unknown[]) => unknown;
type SessionStore = Record<'get' | 'destroy', SessionCall>;

interface ScopedRequest {
  res?: ServerResponse;
  socket?: Socket;
  sessionID?: string;
  sessionStore?: SessionStore;
  session?: { cookie: { originalMaxAge: number | null }; hasScopedBeans?: true };
}

/** Keeps the beans of each open request and each session, and destroys them when that ends. */
export class WebScopes {
  readonly #requests = new Map<object, BeanStore>();
  readonly #pipelined = new WeakMap<Socket, Set<() => void>>();
  readonly #sessions: LRUCache<string, BeanStore>;
  readonly #watched = new WeakSet<SessionStore>();
  readonly #end: (store: BeanStore) => void;

  constructor(maxSessions: number, end: (store: BeanStore) => void) {
    this.#end = end;
    this.#sessions = new LRUCache({
      // Counting by size avoids the arrays that `max` would allocate for apps with no session beans.
      maxSize: maxSessions,
      sizeCalculation: () => 1,
      ttl: DEFAULT_IDLE_MS,
      ttlAutopurge: true,
      updateAgeOnGet: true,
      dispose: end,
    });
  }

  storeFor(definition: Definition): BeanStore {
    const req: ScopedRequest | undefined = currentContext()?.caller?.req;
    if (!req?.res || req.res.closed || req.socket?.destroyed)
      throw outOfScope(definition, 'an open request that passed through the security chain');
    return definition.scope === 'request'
      ? this.#requestStore(req, req.res)
      : this.#sessionStore(req, definition);
  }

  endRequests(): void {
    for (const store of this.#requests.values()) this.#end(store);
  }

  endSessions(): void {
    this.#sessions.clear();
  }

  #requestStore(req: ScopedRequest, res: ServerResponse): BeanStore {
    const known = this.#requests.get(req);
    if (known) return known;
    const store = new BeanStore();
    this.#requests.set(req, store);
    // A response that waits behind another has no socket yet, and never closes if the connection ends first.
    const waiting = res.socket === null && req.socket ? this.#waitingOn(req.socket) : undefined;
    const end = (): void => {
      waiting?.delete(end);
      if (this.#requests.delete(req)) this.#end(store);
    };
    waiting?.add(end);
    res.once('close', end);
    return store;
  }

  /** What to call when this connection closes. */
  #waitingOn(socket: Socket): Set<() => void> {
    const known = this.#pipelined.get(socket);
    if (known) return known;
    const waiting = new Set<() => void>();
    this.#pipelined.set(socket, waiting);
    socket.once('close', () => waiting.forEach((end) => end()));
    return waiting;
  }

  #sessionStore({ session, sessionID, sessionStore }: ScopedRequest, definition: Definition): BeanStore {
    if (!session || !sessionID || !sessionStore)
      throw outOfScope(definition, 'a session from express-session');
    const known = this.#touch(sessionID);
    if (known) return known;
    // express-session neither saves an unchanged new session nor sends its cookie.
    session.hasScopedBeans = true;
    this.#watch(sessionStore);
    const store = new BeanStore();
    const ttl = Math.ceil(
      Math.min(Math.max(session.cookie.originalMaxAge ?? DEFAULT_IDLE_MS, 1), LONGEST_IDLE_MS),
    );
    runInContext(undefined, () => this.#sessions.set(sessionID, store, { ttl }));
    return store;
  }

  // express-session has no events. Every use of a session passes its store's get(), and every end its destroy().
  #watch(store: SessionStore): void {
    if (this.#watched.has(store)) return;
    this.#watched.add(store);
    const { get, destroy } = store;
    store.get = (id, ...rest) => {
      this.#touch(id);
      return get.call(store, id, ...rest);
    };
    store.destroy = (id, ...rest) => {
      this.#sessions.delete(id);
      return destroy.call(store, id, ...rest);
    };
  }

  // The cache sets a timer, which would keep the request of a security context in memory.
  #touch(id: string): BeanStore | undefined {
    return runInContext(undefined, () => this.#sessions.get(id));
  }
}
