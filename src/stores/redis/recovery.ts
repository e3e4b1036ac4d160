import { setTimeout as sleep } from 'node:timers/promises';
import type { Driver } from './clients.js';

const PATIENCE = 2000;
const PROBE_TIMEOUT = 3000;

/** Lua for 1 on a replica, and otherwise 0. The write changes nothing: no hash of ours has an empty field name. */
export const IS_REPLICA = `(function(reply)
  return type(reply) == 'table' and string.find(reply.err, 'READONLY') and 1 or 0
end)(redis.pcall('HDEL', KEYS[1], ''))`;

/**
 * Reconnects the app's client when its connection is silent or leads to a replica. TCP would take minutes to notice
 * the first, and never notices the second. It waits until a new connection does better, because reconnecting also
 * fails the commands that the app has pending.
 */
export class Recovery {
  readonly #driver: Driver;
  readonly #isSilent: () => boolean;
  readonly #onReconnect: () => void;
  #isRunning = false;
  #sawReplica = false;

  constructor(driver: Driver, isSilent: () => boolean, onReconnect: () => void) {
    this.#driver = driver;
    this.#isSilent = isSilent;
    this.#onReconnect = onReconnect;
  }

  /** `key` says which node of a cluster is in trouble. */
  report(trouble: 'silence' | 'replica', key: string): void {
    this.#sawReplica ||= trouble === 'replica';
    if (this.#isRunning) return;
    this.#isRunning = true;
    void this.#run(key).finally(() => (this.#isRunning = this.#sawReplica = false));
  }

  async #run(key: string): Promise<void> {
    let isDisconnected = false;
    const isNeeded = (): boolean =>
      this.#driver.isOpen() && (isDisconnected || this.#sawReplica || this.#isSilent());
    for (;;) {
      await sleep(PATIENCE, undefined, { ref: false });
      if (!isNeeded()) return;
      if ((await this.#reachesPrimary(key)) && isNeeded()) {
        this.#onReconnect();
        isDisconnected = !(await succeedsInTime(this.#driver.reconnect().then(() => true)));
      }
      this.#sawReplica = false;
    }
  }

  async #reachesPrimary(key: string): Promise<boolean> {
    let copy: ReturnType<Driver['duplicate']> | undefined;
    const probe = async (): Promise<boolean> => {
      copy = this.#driver.duplicate();
      const driver = await copy.connected;
      return Number(await driver.send(key, ['EVAL', `return ${IS_REPLICA}`, '1', key])) === 0;
    };
    const reached = await succeedsInTime(probe());
    // Closing throws if the copy never connected.
    await succeedsInTime(Promise.resolve().then(() => copy?.close()));
    return reached;
  }
}

function succeedsInTime(work: Promise<unknown>): Promise<boolean> {
  return Promise.race([work.then(Boolean, () => false), sleep(PROBE_TIMEOUT, false, { ref: false })]);
}
