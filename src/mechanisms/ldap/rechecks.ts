import { LRUCache } from 'lru-cache';
import { accountGone } from '../../authentication/load-user.js';
import type { Authentication } from '../../core/authentication.js';
import { AuthenticationError } from '../../core/errors.js';

const MAX_ENTRIES = 10_000;

interface Reading {
  /** When the read began, so that a slow one does not stretch the delay. */
  readonly at: number;
  readonly identity: Promise<Authentication | undefined>;
}

/** Compares stored logins with the directory. Requests of one user share a read until it is `maxAge` old. */
export class Rechecks {
  readonly #readings = new LRUCache<string, Reading>({ max: MAX_ENTRIES });

  constructor(
    private readonly maxAge: number,
    private readonly read: (loginName: string) => Promise<Authentication | undefined>,
  ) {}

  /** A login is a fresh read. An older one could end it at once, such as one from before a password change. */
  note(loginName: string, at: number, identity: Authentication): void {
    this.#readings.set(loginName, { at, identity: Promise.resolve(identity) });
  }

  /** Returns the user as they are now, or throws a 401 if the login is over. */
  async check({ name, principal, factors }: Authentication): Promise<Authentication> {
    const { loginName, id, passwordChangedAt } = principal;
    if (typeof loginName !== 'string') throw accountGone();
    const current = await this.#current(loginName, factors?.password ?? 0);
    if (current?.name !== name || current.principal.id !== id) throw accountGone();
    if (current.principal.passwordChangedAt === passwordChangedAt) return current;
    throw new AuthenticationError('The password has changed. Log in again.', {
      code: 'ERR_PASSWORD_CHANGED',
    });
  }

  /** A read from before the login does not count. The login may have happened on another instance. */
  #current(loginName: string, loggedInAt: number): Reading['identity'] {
    const now = Date.now();
    const known = this.#readings.get(loginName);
    if (known && known.at >= loggedInAt && now - known.at < this.maxAge) return known.identity;
    const reading = { at: now, identity: this.read(loginName) };
    this.#readings.set(loginName, reading);
    reading.identity.catch((error: unknown) => {
      const isOutage = !(error instanceof AuthenticationError);
      if (isOutage && this.#readings.peek(loginName) === reading) this.#readings.delete(loginName);
    });
    return reading.identity;
  }
}
