import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { gather } from '../../src/stores/gather.js';

test('a read never joins a batch that has been sent', async () => {
  const answer = [];
  const read = gather((reads) => new Promise((resolve) => answer.push(() => resolve([...reads]))));
  const early = [read('a'), read('b')];
  await nextTurn();
  const late = read('a');
  await nextTurn();
  for (const one of answer) one();
  expect(await Promise.all([...early, late])).toEqual([['a', 'b'], ['a', 'b'], ['a']]);
});

test('a batch has at most 200 reads', async () => {
  const read = gather(async (reads) => reads.length);
  expect(new Set(await Promise.all(Array.from({ length: 450 }, read)))).toEqual(new Set([200, 50]));
});

test('a batch runs in the context of no request', async () => {
  const request = new AsyncLocalStorage();
  expect(
    await request.run(
      'first',
      gather(async () => request.getStore()),
    ),
  ).toBeUndefined();
});
