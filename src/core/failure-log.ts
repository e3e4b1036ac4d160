import { PortcullisError, type ServiceError } from './errors.js';

const INTERVAL_MS = 60_000;
const MAX_KINDS = 100;
const MAX_MESSAGE_LENGTH = 200;
const MAX_CAUSES = 8;
const CODE = /^[\w.-]{1,64}$/;

/** Logs each kind of failure once a minute at most, so that an outage cannot flood the log. */
export class FailureLog {
  readonly #kinds = new Map<string, { readonly at: number; skipped: number }>();

  write(error: ServiceError): void {
    const code = causeCodeOf(error);
    const message = error.message.slice(0, MAX_MESSAGE_LENGTH).replace(/[\p{Cc}\u2028\u2029]/gu, ' ');
    const line = `portcullis: ${error.status} ${message}${code ? ` Cause: ${code}.` : ''}`;
    const now = Date.now();
    const last = this.#kinds.get(line);
    if (last && Math.abs(now - last.at) < INTERVAL_MS) return void last.skipped++;
    if (!last && !this.#makeRoom(now)) return;
    this.#kinds.set(line, { at: now, skipped: 0 });
    const repeats = last?.skipped ? ` ${last.skipped} more since it was last logged.` : '';
    console.error(`${line}${repeats} The 'serviceFailure' event has the details.`);
  }

  #makeRoom(now: number): boolean {
    if (this.#kinds.size < MAX_KINDS) return true;
    for (const [line, { at }] of this.#kinds) if (Math.abs(now - at) >= INTERVAL_MS) this.#kinds.delete(line);
    return this.#kinds.size < MAX_KINDS;
  }
}

/** The first code among an error's causes, or else the class of the last one. A message could contain a secret. */
export function causeCodeOf(error: unknown): string | undefined {
  let name: unknown;
  for (let depth = 0; depth < MAX_CAUSES && typeof error === 'object' && error !== null; depth++) {
    const { code, cause, errors } = error as { code?: unknown; cause?: unknown; errors?: unknown[] };
    if (!(error instanceof PortcullisError)) {
      if (typeof code === 'string' && CODE.test(code)) return code;
      name = error.constructor?.name;
    }
    error = cause ?? errors?.[0];
  }
  return typeof name === 'string' && CODE.test(name) ? name : undefined;
}
