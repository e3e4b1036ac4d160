import { andThen, type MaybePromise } from '../../core/maybe-promise.js';
import { revokedToken } from '../../tokens/refusals.js';
import type { Revocations } from '../../tokens/revocations.js';
import type { Ties } from '../proof.js';

/** Throws a 401 if a mark has risen since the login noted it. The user's generation shows a store that lost its marks. */
export function checkTies(revocations: Revocations, ties: Ties | undefined): MaybePromise<void> {
  if (!ties) return;
  const noted = Object.values(ties);
  return andThen(revocations.find(Object.keys(ties)), (marks) => {
    if (!marks.every((mark, index) => mark <= Number(noted[index]))) throw revokedToken();
  });
}
