import { AsyncResource } from 'node:async_hooks';
import { setImmediate } from 'node:timers';

const MAX_BATCH = 200;

// A batch serves many requests, so it must not run as the first of them, or keep that one in memory.
const outsideRequests = new AsyncResource('PortcullisBatch');

/**
 * Collects the reads of one turn of the event loop, and passes them to `send` together. Each caller gets the answer
 * to the whole batch. A batch closes before it is sent, so nobody gets an answer that was read before they asked.
 */
export function gather<Read, Answer>(
  send: (reads: readonly Read[]) => Promise<Answer>,
): (read: Read) => Promise<Answer> {
  let open: { readonly reads: Read[]; readonly answer: Promise<Answer> } | undefined;

  function start(): NonNullable<typeof open> {
    const reads: Read[] = [];
    const answer = new Promise((resolve) => setImmediate(resolve)).then(() => {
      if (open?.reads === reads) open = undefined;
      return send(reads);
    });
    return { reads, answer };
  }

  return (read) => {
    if (!open || open.reads.length === MAX_BATCH) open = outsideRequests.runInAsyncScope(start);
    open.reads.push(read);
    return open.answer;
  };
}

/** The keys of a batch, each once. `flat()` is several times slower. */
export function distinctKeys(reads: readonly (readonly string[])[]): string[] {
  return [...new Set(([] as string[]).concat(...reads))];
}
