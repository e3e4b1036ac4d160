import { setImmediate as afterResponse } from 'node:timers/promises';
import { ServiceError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { reportFailure } from '../../web/exception-handling.js';
import { isEmailAddress } from './email-address.js';

const MAX_PENDING = 1000;

/** A mail of plain text. `to` is exactly one address. */
export interface Mail {
  readonly to: string;
  readonly subject: string;
  readonly text: string;
}

/** Does the work of mailing outside the request. */
export class Postbox {
  readonly #pending = new Set<Promise<void>>();

  constructor(private readonly sendMail: (mail: Mail) => unknown) {}

  later(events: SecurityEvents, work: () => Promise<void>): void {
    const fail = (cause: unknown): void =>
      reportFailure(events, new ServiceError(503, 'A mail could not be sent.', { cause }));
    if (this.#pending.size >= MAX_PENDING) return fail(new Error(`${MAX_PENDING} mails are waiting.`));
    const job: Promise<void> = afterResponse()
      .then(work)
      .catch(fail)
      .finally(() => this.#pending.delete(job));
    this.#pending.add(job);
  }

  /** A stored address may predate any check, so one that could name several recipients is skipped. */
  async send(to: string | undefined, subject: string, text: string): Promise<void> {
    const { sendMail } = this;
    if (isEmailAddress(to)) await sendMail({ to, subject, text });
  }

  async flush(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending);
  }
}
