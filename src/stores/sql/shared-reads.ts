import { booleanOption } from '../../core/options.js';
import { gather } from '../gather.js';
import { wasOpenedHere, type AnyKysely } from './database.js';
import { errnoOf } from './writes.js';

/** Illegal mixes of collations, and text that a column's character set lacks. */
const MYSQL_TEXT_ERRORS = [1267, 1270, 1271, 1366, 3854, 3988];

/** An app's own Kysely instance may choose a tenant's connection by the request, and a batch has no request. */
export function gatherOption(place: string, db: AnyKysely, value: unknown): boolean {
  return booleanOption(`${place} gatherReads`, value, wasOpenedHere(db));
}

/** Sends a read, with those of other requests if `gathered`, and lets `pick` take its part of the answer. */
export function sharedReads<Read, Answer>(
  gathered: boolean,
  send: (reads: readonly Read[]) => Promise<Answer>,
): <T>(read: Read, pick: (answer: Answer) => T) => Promise<T> {
  const alone = (read: Read): Promise<Answer> => send([read]);
  if (!gathered) return (read, pick) => alone(read).then(pick);
  const together = gather(send);
  return (read, pick) =>
    together(read).then(pick, (error: unknown) => {
      if (!isAboutAValue(error)) throw error;
      // The value may be another request's, such as a name that the database's encoding cannot represent.
      return alone(read).then(pick);
    });
}

function isAboutAValue(error: unknown): boolean {
  // PostgreSQL's class 22 is "data exception".
  const code = String((error as { code?: unknown } | undefined)?.code);
  return code.startsWith('22') || MYSQL_TEXT_ERRORS.includes(errnoOf(error));
}
