import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';

const QUIET_MS = 50;

/**
 * Counts serial round trips. It holds back what an app sends to its stores until the app has been quiet for a while,
 * and then lets all of it through. Calls that go out together are one trip; a call that needed an answer is the next.
 */
export class Gate {
  #held: (() => void)[] = [];
  #timer: NodeJS.Timeout | undefined;
  #trips: number | undefined;

  /** Returns a URL that leads through this gate. */
  async before(target: string): Promise<string> {
    const url = new URL(target);
    const port = Number(url.port);
    const server = createServer({ noDelay: true }, (app) => {
      const store = connect({ port, host: '127.0.0.1', noDelay: true });
      app.on('data', (chunk) => this.#hold(() => store.write(chunk)));
      app.on('close', () => store.destroy()).on('error', () => undefined);
      store.on('error', () => app.destroy()).pipe(app);
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    url.port = String((server.address() as AddressInfo).port);
    return url.href;
  }

  async count(work: () => Promise<unknown>): Promise<number> {
    this.#trips = 0;
    await work();
    const trips = this.#trips;
    this.#trips = undefined;
    return trips;
  }

  #hold(forward: () => void): void {
    if (this.#trips === undefined) return forward();
    this.#held.push(forward);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (this.#trips !== undefined) this.#trips++;
      for (const send of this.#held.splice(0)) send();
    }, QUIET_MS);
  }
}
