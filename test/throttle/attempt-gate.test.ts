import { InMemoryThrottleStore } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { AttemptGate } from '../../src/throttle/attempt-gate.js';

test('counts that were read before another attempt failed do not admit an attempt', async () => {
  const counters = new InMemoryThrottleStore();
  const gate = new AttemptGate(counters);
  const read = async () => ({
    limits: [{ key: 'ada', limit: 1 }],
    counts: new Map([['ada', counters.get('ada')]]),
  });
  const guess = vi.fn(async () => {
    counters.increment('ada', 60_000);
    throw new Error('wrong');
  });

  let deliver;
  const delay = new Promise((resolve) => (deliver = resolve));
  const slow = gate.run(() => read().then((stale) => delay.then(() => stale)), guess);
  await expect(gate.run(read, guess)).rejects.toThrow('wrong');
  deliver();
  await expect(slow).rejects.toMatchObject({ status: 429 });
  expect(guess).toHaveBeenCalledTimes(1);
});
