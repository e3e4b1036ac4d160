import type { Request } from 'express';
import { digest } from '../tokens/digest.js';
import { userKey } from '../tokens/revocations.js';
import { authenticationOf } from '../web/exchange.js';
import type { LoginParts } from './login-parts.js';
import type { LoginFlow } from './pages/login-flow.js';
import type { Ties } from './proof.js';
import { readState } from './sessions/express-session.js';
import { TokenFlow } from './tokens/token-flow.js';
import type { TokenLogin } from './tokens/token-login.js';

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

/**
 * Notes the state that the caller's own login began in, so that a revocation which races this call counts too.
 * A delegated caller passes on only the ties that they have.
 */
export async function tieToCaller(flow: LoginFlow | TokenFlow, req: Request): Promise<Ties> {
  const { name, claims, delegation } = authenticationOf(req);
  if (flow instanceof TokenFlow) {
    const { pc_login: login, pc_gen: atLogin = Infinity } = claims as {
      pc_login?: TokenLogin;
      pc_gen?: number;
    };
    if (delegation) return { ...login?.ties };
    const mark = await flow.tokens.parts.stores.revocations.markOf(name);
    return { ...login?.ties, [userKey(name)]: Math.min(mark, atLogin) };
  }
  const stored = readState(req)?.login;
  const login = stored?.name === name ? stored : undefined;
  const own = delegation ? undefined : await flow.sessions.sessions.recordsOf(req).tieToUser(name, login);
  return { ...login?.signOn?.ties, ...own };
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
