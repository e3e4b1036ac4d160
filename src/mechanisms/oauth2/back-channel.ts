import type { Request, Response } from 'express';
import { AuthenticationError, HttpError } from '../../core/errors.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { readFields } from '../../web/read-body.js';
import type { IdentityProvider } from './identity-provider.js';
import type { ProviderJwts, Statement } from './provider-jwts.js';

function keysIn({ client }: IdentityProvider, { issuer, claims: { sub, sid } }: Statement) {
  const key = (kind: string, id: unknown): string[] =>
    typeof id === 'string' ? [JSON.stringify(['oidc', issuer, client.clientId, kind, id])] : [];
  return { user: key('sub', sub), session: key('sid', sid), unknownSession: key('sub without sid', sub) };
}

/** The keys that a logout token can end a login by. */
export function keysOfLogin(provider: IdentityProvider, idToken: Statement): string[] {
  const { user, session, unknownSession } = keysIn(provider, idToken);
  return [...user, ...(session.length > 0 ? session : unknownSession)];
}

/** A login whose ID token named no session may belong to the one that has ended, so it ends too. */
function keysOfLogout(provider: IdentityProvider, logoutToken: Statement): string[] {
  const { user, session, unknownSession } = keysIn(provider, logoutToken);
  return session.length > 0 ? [...session, ...unknownSession] : user;
}

/** Serves OpenID Connect Back-Channel Logout 1.0. */
export function serveBackChannel(chain: ChainConfigurer, provider: IdentityProvider): void {
  async function handle(req: Request, res: Response): Promise<void> {
    const { logout_token: token } = await readFields(req, res, ['logout_token']);
    const statement = await (provider.jwts as ProviderJwts)
      .verifyLogoutToken(token)
      .catch((error: unknown) => {
        if (!(error instanceof AuthenticationError)) throw error;
        throw new HttpError(400, 'The logout token is not valid.', {
          code: 'ERR_TOKEN_INVALID',
          cause: error.cause,
        });
      });
    await chain.endTiedLogins(req, keysOfLogout(provider, statement));
    res.set('Cache-Control', 'no-store').end();
  }
  const path = `/logout/connect/back-channel/${provider.id}`;
  chain.addEndpoint({ method: 'POST', path, needsLogin: false, crossSite: true, handle });
}
