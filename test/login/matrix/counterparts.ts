const running = new Map();

/** Starts a counterpart when a row first needs it. */
export const shared = (start) => () => running.get(start) ?? running.set(start, start()).get(start);

export async function closeCounterparts() {
  const all = [...running.values()];
  running.clear();
  await Promise.all(all.map(async (counterpart) => (await counterpart).close()));
}
