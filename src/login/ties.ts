import type { Request } from 'express';
import { digest } from '../tokens/digest.js';
import type { LoginParts } from './login-parts.js';
import type { LoginFlow } from './pages/login-flow.js';
import type { Ties } from './proof.js';
import { TokenFlow } from './tokens/token-flow.js';

// A tie notes the state of a record in the carrier's own store, and the login is over once that record changes.
// So every chain that accepts the login sees the end, and no list of logins can get lost.

const recordOf = (key: string): string => `tie:${digest(key).slice(0, 22)}`;

export async function tieLogin(
  flow: LoginFlow | TokenFlow,
  req: Request,
  keys: readonly string[],
): Promise<Ties> {
  const records = keys.map(recordOf);
  const states =
    flow instanceof TokenFlow
      ? await flow.tokens.parts.stores.revocations.find(records)
      : await Promise.all(records.map((record) => flow.sessions.sessions.recordsOf(req).tie(record)));
  return Object.fromEntries(records.map((record, index) => [record, states[index] as string | number]));
}

export async function endTiedLogins(
  { sessionFlow, tokenFlow }: LoginParts,
  req: Request,
  keys: readonly string[],
): Promise<void> {
  await Promise.all(
    keys
      .map(recordOf)
      .flatMap((record) => [
        sessionFlow?.sessions.sessions.recordsOf(req).endTied(record),
        tokenFlow?.tokens.endTied(record),
      ]),
  );
}
