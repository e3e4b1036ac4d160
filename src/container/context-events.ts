/**
 * Published once, when every singleton is ready. If a listener fails, `start()` fails.
 *
 * @example
 * class Cache {
 *   @EventListener(ContextRefreshedEvent) warmUp() {}
 * }
 */
export class ContextRefreshedEvent {
  readonly timestamp: Date = new Date();
}

/** Published once, when `close()` is called on a started context. No bean has been destroyed yet. */
export class ContextClosedEvent {
  readonly timestamp: Date = new Date();
}
