import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { ArgsByGuard } from './passage.js';

const MAX_PRIMITIVES = 1000;
const MAX_KEY_LENGTH = 100;

/** The last allowed call that had some result. */
interface Grant {
  /** Only the guards that did not see the caller's own arguments. */
  readonly changes: ArgsByGuard;
  /** The caller's arguments. They are kept only where there are changes. */
  readonly args: readonly unknown[];
  /** Other arguments have produced the same result, so the result alone does not identify the call. */
  readonly isShared: boolean;
}

/**
 * Recognizes a result that was returned to an allowed caller, when a cache returns it again.
 * It ignores `null`, `false`, `0` and `''`, which an error handler returns too.
 */
export class GrantedResults {
  readonly #objects = new WeakMap<object, Grant>();
  #primitives: LRUCache<string, Grant> | undefined;

  add(result: unknown, args: readonly unknown[], seen: ArgsByGuard): void {
    if (!result) return;
    const changes = new Map([...seen].filter(([, list]) => !isSameList(list, args)));
    const [grants, key] = this.#placeOf(result);
    const last = grants.get(key);
    const isShared = last !== undefined && (last.isShared || !isSameChange(last.changes, changes));
    grants.set(key, { changes, args: changes.size > 0 ? args : [], isShared });
  }

  /** What decorators made of the arguments that produced `result`. Undefined if the result is not recognized. */
  changesBehind(result: unknown, args: readonly unknown[]): ArgsByGuard | undefined {
    const [grants, key] = this.#placeOf(result);
    const grant = grants.get(key);
    return grant?.isShared && !isSameList(grant.args, args) ? new Map() : grant?.changes;
  }

  #placeOf(result: unknown): [Grants, unknown] {
    if (Object(result) === result) return [this.#objects, result];
    return [(this.#primitives ??= new LRUCache({ max: MAX_PRIMITIVES })), keyOf(result)];
  }
}

interface Grants {
  get(key: unknown): Grant | undefined;
  set(key: unknown, grant: Grant): unknown;
}

/** The whole of a long text counts, since the documents of two users often begin alike. */
function keyOf(result: unknown): string {
  const text = String(result);
  const content = text.length > MAX_KEY_LENGTH ? createHash('sha256').update(text).digest('hex') : text;
  return [typeof result, text.length, content].join();
}

function isSameChange(one: ArgsByGuard, other: ArgsByGuard): boolean {
  return one.size === other.size && [...one].every(([guard, args]) => isSameList(args, other.get(guard)));
}

function isSameList(one: readonly unknown[], other: readonly unknown[] | undefined): boolean {
  return one.length === other?.length && one.every((item, index) => Object.is(item, other[index]));
}
