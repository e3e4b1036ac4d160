import type { Credentials } from '../authentication/provider.js';
import type { Authentication } from '../core/authentication.js';
import { isPlainObject } from '../core/frozen-copy.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { failedCheck } from './refusals.js';

/** The claim `cnf` (RFC 7800): the thumbprints of the keys that a token is bound to, such as `{ jkt }`. */
export type Confirmation = Readonly<Record<string, string>>;

/** Returns the thumbprint of the key that the caller has proved, for one member of `cnf`. */
export type ProvenKey = (member: string) => MaybePromise<string | undefined>;

export function unprovenKey(): Error {
  return failedCheck('binding', 'The token is bound to a key that this request does not prove.');
}

/** Throws a 401 unless the caller proves every key. A member that nothing here can check is never proved. */
export async function checkConfirmation(cnf: unknown, provenKey: ProvenKey): Promise<void> {
  const members = isPlainObject(cnf) ? Object.entries(cnf) : [];
  if (members.length === 0) throw unprovenKey();
  for (const [member, thumbprint] of members)
    if (typeof thumbprint !== 'string' || (await provenKey(member)) !== thumbprint) throw unprovenKey();
}

/** Passes on a token's identity, unless the token is bound. The proof is a function, so no request body can pose as one. */
export function ifConfirmed(
  found: MaybePromise<Authentication | null>,
  { provenKey }: Credentials,
): MaybePromise<Authentication | null> {
  return andThen(found, (identity) => {
    if (identity?.claims.cnf === undefined) return identity;
    if (typeof provenKey !== 'function') throw unprovenKey();
    return checkConfirmation(identity.claims.cnf, provenKey as ProvenKey).then(() => identity);
  });
}
