import { provingService } from '../../authentication/password-proof.js';
import type { AuthenticationManager } from '../../authentication/manager.js';
import type { Authentication } from '../../core/authentication.js';
import { serveEndpoints, type Route } from '../../web/endpoints.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';
import { readFields } from '../../web/read-body.js';
import type { LoginFlow } from '../../login/pages/login-flow.js';

const TICKED = new Set<unknown>([true, 'on', 'true', 'yes', '1']);

export function formLogin(flow: LoginFlow, manager: AuthenticationManager): Feature {
  async function logIn(exchange: Exchange): Promise<Step> {
    const { req, res } = exchange;
    const fields = await readFields(req, res, ['username', 'password']);
    // Phone keyboards add a space after a word that they complete.
    const username = fields.username.trim();
    let authentication: Authentication;
    try {
      authentication = await manager.authenticate({ username, password: fields.password, address: req.ip });
    } catch (error) {
      return flow.fail(exchange, error, username);
    }
    const remember = TICKED.has((req.body as Record<string, unknown>)['remember-me']);
    // Someone whom another provider admits must not become the local user of the same name.
    const { users } = flow.logins.sessions;
    const isLocal = users !== undefined && provingService(authentication) === users;
    return flow.succeed(exchange, { authentication, isLocal, remember });
  }

  const routes: Route[] = [
    { method: 'POST', path: flow.loginPath, needsLogin: false, usesCookies: true, handle: logIn },
  ];
  return { filters: { login: serveEndpoints(routes) }, endpoints: routes };
}
