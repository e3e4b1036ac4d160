import { loadIdentity } from '../authentication/load-user.js';
import { amend, Authentication } from '../core/authentication.js';
import { AuthenticationError, ConfigurationError } from '../core/errors.js';
import type { TokenService } from '../login/tokens/token-service.js';
import { factorsOf } from './factors.js';
import { findChain, type HeaderOptions } from './find-chain.js';
import { mockAuthentication, type MockUser } from './mock-user.js';

const PLACE = 'bearerHeaders()';

/**
 * Returns headers with a real access token, signed by the app's own chain. `user` is a username or a mock user.
 *
 * @example
 * await request(app).get('/api/orders').set(await bearerHeaders(app, 'ada')).expect(200);
 */
export async function bearerHeaders(
  app: object,
  user: string | MockUser,
  options: HeaderOptions = {},
): Promise<{ Authorization: string }> {
  const { chain } = findChain(PLACE, app, options, { part: 'tokens', from: 'jwt()' });
  const tokens = chain.tokens as TokenService;
  const { schemes = ['Bearer'] } = chain.settings.bearerToken ?? {};
  if (typeof user !== 'string')
    return {
      Authorization: `${schemes[0]} ${await tokenOfMock(tokens, mockAuthentication(PLACE, user, chain.environment.rolePrefix))}`,
    };
  const { users } = chain.policy;
  const authentication = users
    ? await loadIdentity(users, user)
    : new Authentication({ name: user, authorities: [] });
  const { accessToken } = await tokens.issue(amend(authentication, { factors: factorsOf(options.factors) }));
  return { Authorization: `${schemes[0]} ${accessToken}` };
}

async function tokenOfMock(tokens: TokenService, mock: Authentication): Promise<string> {
  // Otherwise a test of a mock ADMIN's rights could pass with somebody else's.
  try {
    const { accessToken } = await tokens.issue(mock);
    const seen = await tokens.authenticate({ bearerToken: accessToken });
    if (String(seen?.authorities.toSorted()) === String(mock.authorities.toSorted())) return accessToken;
  } catch (error) {
    if (!(error instanceof AuthenticationError)) throw error;
  }
  throw new ConfigurationError(
    `${PLACE} cannot mock a user on a chain that loads the user on each request. Pass a name from the user service.`,
  );
}
