import { runInContext, type SecurityContext } from '../core/context.js';
import { ConfigurationError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { itemTest } from '../expression/authorize.js';
import { kindOf } from '../expression/errors.js';
import type { Rule } from '../expression/rule.js';
import type { RuleInput } from '../expression/scope.js';
import { entriesOf, mapOf } from '../expression/selection.js';

type Test = (item: unknown) => unknown;

/** A new collection of the items for which the rule returns `true`, or a promise of it. */
export function filter(collection: unknown, rule: Rule, context: SecurityContext, input: RuleInput): unknown {
  if (collection === null || collection === undefined) return collection;

  const keep = (items: unknown[], rebuild: (kept: unknown[]) => unknown): unknown =>
    andThen(passing(items, itemTest(rule, context, input)), rebuild);

  if (Array.isArray(collection)) return keep(collection, (kept) => kept);
  if (collection instanceof Set) return keep([...collection], (kept) => new Set(kept));
  if (collection instanceof Map) return keep(entriesOf(collection), mapOf);
  if (typeof collection === 'object' && !ArrayBuffer.isView(collection)) {
    if (Symbol.asyncIterator in collection) {
      const test = itemTest(rule, context, { ...input, cannotWait: undefined });
      return filterAsync(collection as AsyncIterable<unknown>, context, test);
    }
    if (Symbol.iterator in collection) {
      const items = collection as Iterable<unknown>;
      // An iterator cannot wait between items, so where the rule may, it is asked about them all first.
      if (input.cannotWait === undefined) return keep([...items], (kept) => kept.values());
      return filterSync(items, context, itemTest(rule, context, input));
    }
  }
  throw new ConfigurationError(
    `${rule.place} cannot filter ${kindOf(collection)}. A filter takes an array, a Set, a Map or an iterable.`,
  );
}

/** Allocates only the result: working arrays as long as a large input cost more than the rule does. */
function passing(items: readonly unknown[], test: Test): MaybePromise<unknown[]> {
  const kept: unknown[] = [];
  for (let index = 0, { length } = items; index < length; index++) {
    const item = items[index];
    const outcome = test(item);
    if (outcome === true) kept.push(item);
    else if (outcome instanceof Promise) return finish(outcome, item, items.slice(index + 1, length));
  }
  return kept;

  async function finish(pending: Promise<unknown>, first: unknown, rest: unknown[]): Promise<unknown[]> {
    if ((await pending) === true) kept.push(first);
    for (const item of rest) if ((await test(item)) === true) kept.push(item);
    return kept;
  }
}

// Whoever reads these later, the items are tested for the caller of the method.

function* filterSync(items: Iterable<unknown>, context: SecurityContext, test: Test): Iterable<unknown> {
  for (const item of items) if (runInContext(context, () => test(item)) === true) yield item;
}

async function* filterAsync(
  items: AsyncIterable<unknown>,
  context: SecurityContext,
  test: Test,
): AsyncIterable<unknown> {
  for await (const item of items) if ((await runInContext(context, () => test(item))) === true) yield item;
}
