import { LRUCache } from 'lru-cache';

const MAX_PRIMITIVES = 1000;
const MAX_KEY_LENGTH = 100;

export interface Grant {
  /** The arguments that the guards saw, where a decorator had changed the caller's. */
  readonly changedArgs: readonly unknown[] | undefined;
}

/**
 * Recognizes a result that was returned to an allowed caller, when a cache returns it again.
 * It ignores `null`, `false`, `0` and `''`, which an error handler returns too.
 */
export class GrantedResults {
  readonly #objects = new WeakMap<object, Grant>();
  #primitives: LRUCache<string | number, Grant> | undefined;

  add(result: unknown, grant: Grant): void {
    if (Object(result) === result) this.#objects.set(result as object, grant);
    else if (result) (this.#primitives ??= new LRUCache({ max: MAX_PRIMITIVES })).set(keyOf(result), grant);
  }

  get(result: unknown): Grant | undefined {
    if (Object(result) === result) return this.#objects.get(result as object);
    return result ? this.#primitives?.get(keyOf(result)) : undefined;
  }
}

function keyOf(result: unknown): string | number {
  if (typeof result === 'number') return result;
  const text = String(result);
  // `join` copies the characters, where a slice would keep the whole text alive.
  return [typeof result, text.length, text.slice(0, MAX_KEY_LENGTH)].join();
}
