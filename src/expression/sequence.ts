/**
 * Returns `step`'s result for each item, one at a time, and stops after a result that `isLast` accepts.
 * It makes no promise until a step does.
 */
export function mapInTurn<Item>(
  items: readonly Item[],
  step: (item: Item) => unknown,
  isLast?: (result: unknown) => boolean,
): unknown[] | Promise<unknown[]> {
  const results: unknown[] = [];
  for (let index = 0; index < items.length; index++) {
    const result = step(items[index] as Item);
    if (result instanceof Promise) return finish(result, items.slice(index + 1), results, step, isLast);
    results.push(result);
    if (isLast?.(result)) break;
  }
  return results;
}

async function finish<Item>(
  pending: Promise<unknown>,
  rest: readonly Item[],
  results: unknown[],
  step: (item: Item) => unknown,
  isLast?: (result: unknown) => boolean,
): Promise<unknown[]> {
  results.push(await pending);
  for (const item of rest) {
    if (isLast?.(results.at(-1))) break;
    results.push(await step(item));
  }
  return results;
}
