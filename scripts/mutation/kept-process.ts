import { ForksPoolWorker, type PoolOptions, type PoolWorker } from 'vitest/node';

/** A Vitest worker that outlives a run. Vitest starts and stops it as usual, and only the first start is real. */
export class KeptProcess {
  #worker: ForksPoolWorker | undefined;

  lend(options: PoolOptions): PoolWorker {
    const isNew = !this.#worker;
    const worker = (this.#worker ??= new ForksPoolWorker(options));
    const listeners: [string, (argument: unknown) => void][] = [];
    const answer = (type: string) => {
      for (const [event, listener] of listeners)
        if (event === 'message') listener({ type, __vitest_worker_response__: true });
    };
    return {
      name: 'kept',
      cacheFs: true,
      start: async () => (isNew ? worker.start() : undefined),
      stop: async () => {
        for (const entry of listeners) worker.off(...entry);
      },
      on(event, listener) {
        listeners.push([event, listener]);
        worker.on(event, listener);
      },
      off: (event, listener) => worker.off(event, listener),
      send(message) {
        if (message.type === 'stop') answer('stopped');
        else if (message.type === 'start' && !isNew) answer('started');
        else worker.send(message);
      },
      deserialize: (data) => data,
    };
  }

  /** Ends the process. The next run gets a new one. */
  async end(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.stop();
  }
}
