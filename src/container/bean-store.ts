import { runInContext } from '../core/context.js';
import type { Definition } from './definition.js';

/** The beans of one context, request, session or other scope. */
export class BeanStore {
  readonly beans = new Map<Definition, unknown>();
  readonly #destroyers = new Map<Definition, readonly (() => unknown)[]>();

  /** Beans are destroyed in the reverse order of these calls. */
  destroyLater(definition: Definition, destroyers: readonly (() => unknown)[]): void {
    this.#destroyers.set(definition, destroyers);
  }

  /** Runs every callback, whatever the others do, and returns the failures. */
  async destroy(): Promise<Error[]> {
    const failures: Error[] = [];
    const pending = [...this.#destroyers].reverse();
    this.#destroyers.clear();
    for (const [{ place }, destroyers] of pending) {
      for (const destroy of destroyers) {
        try {
          // The callbacks must not run as the user of whichever request happens to evict the session.
          await runInContext(undefined, destroy);
        } catch (cause) {
          failures.push(new Error(`Destroying ${place} failed.`, { cause }));
        }
      }
    }
    // A callback may have been the first to use a lazy bean.
    if (this.#destroyers.size > 0) failures.push(...(await this.destroy()));
    this.beans.clear();
    return failures;
  }
}
