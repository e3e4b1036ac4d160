import { onEachPrimary, type Driver, type Send } from './clients.js';
import { Recovery } from './recovery.js';
import { warnOfRiskySettings } from './risky-settings.js';

const LAYOUT_VERSION = 'v1';
const SCAN_COUNT = '1000';

/** Sends commands that are answered in time or fail, whatever the client's own settings. */
export class Connection {
  readonly #driver: Driver;
  readonly #prefix: string;
  readonly #timeout: number;
  readonly #overdue = new Set<Promise<unknown>>();
  readonly #recovery: Recovery;
  #settingsChecked = false;

  constructor(driver: Driver, prefix: string, timeout: number) {
    this.#driver = driver;
    this.#prefix = `${prefix}${LAYOUT_VERSION}:`;
    this.#timeout = timeout;
    this.#recovery = new Recovery(
      driver,
      () => this.#overdue.size > 0,
      () => this.#overdue.clear(),
    );
    if (driver.isConnected()) this.#checkSettings();
  }

  get isCluster(): boolean {
    return this.#driver.isCluster;
  }

  key(kind: string, id: string): string {
    return `${this.#prefix}${kind}:${id}`;
  }

  /** Redis keeps each script compiled, and sending the text survives a restart with no second round trip. */
  script(source: string, keys: [string, ...string[]], args: (string | number)[] = []): Promise<unknown> {
    return this.#send(keys[0], ['EVAL', source, String(keys.length), ...keys, ...args.map(String)]);
  }

  command(name: string, key: string, ...args: string[]): Promise<unknown> {
    return this.#send(key, [name, key, ...args]);
  }

  /** Calls `visit` with the keys of one kind, some at a time. */
  async scan(kind: string, visit: (keys: string[]) => Promise<void>): Promise<void> {
    const start = this.key(kind, '');
    const options = ['MATCH', `${start.replace(/[*?[\]\\]/g, '\\$&')}*`, 'COUNT', SCAN_COUNT];
    const scanAll = async (send: Send): Promise<void> => {
      let cursor = '0';
      do {
        const reply = await this.#timed(start, () => send(['SCAN', cursor, ...options]));
        const [next, keys] = reply as [unknown, unknown[]];
        cursor = String(next);
        await visit(keys.map(String));
      } while (cursor !== '0');
    };
    const primaries = await this.#timed(start, () =>
      onEachPrimary(this.#driver, (send) => Promise.resolve(send)),
    );
    for (const send of primaries) await scanAll(send);
  }

  async ping(): Promise<void> {
    await this.script('return 1', [this.key('ping', '')]);
  }

  /** A read has been answered by a replica. */
  sawReplica(key: string): void {
    this.#recovery.report('replica', key);
  }

  async #send(key: string, command: string[]): Promise<unknown> {
    const reply = await this.#timed(key, () => this.#driver.send(key, command));
    this.#checkSettings();
    return reply;
  }

  #checkSettings(): void {
    if (this.#settingsChecked) return;
    this.#settingsChecked = true;
    // A user who may not run INFO can still use the stores.
    warnOfRiskySettings(this.#driver).catch(() => undefined);
  }

  #timed<T>(key: string, send: () => Promise<T>): Promise<T> {
    // The client would keep the command in its offline queue until the server is back.
    if (!this.#driver.isReady()) throw new Error('Redis is not connected.');
    // Replies come in order, so this one could only pile up behind those that are late.
    if (this.#overdue.size > 0) throw new Error('Redis is not answering.');

    const reply = send();
    return new Promise((resolve, reject) => {
      let isSettled = false;
      const giveUp = (): void => {
        if (isSettled) return;
        this.#overdue.add(reply);
        this.#recovery.report('silence', key);
        reject(new Error('Redis did not respond in time.'));
      };
      const fail = (error: Error): void => {
        if (String(error?.message).includes('READONLY')) this.sawReplica(key);
        reject(error);
      };
      // After a stall of our own event loop, the reply may be waiting in the socket: let it be read first.
      const timer = setTimeout(() => setImmediate(giveUp), this.#timeout).unref();
      void reply.then(resolve, fail).then(() => {
        isSettled = true;
        clearTimeout(timer);
        this.#overdue.delete(reply);
      });
    });
  }
}

/** Relative, so that the clock of Redis does not matter. */
export function millisecondsUntil(time: number): number {
  return Math.max(1, Math.ceil(time - Date.now()));
}
