import { serve } from '../../support/http.js';
import { securityWithNamedCallers } from '../../support/users.js';

export const ok = (_req, res) => res.end();
export const chain = (declare) => securityWithNamedCallers().authorizeHttpRequests(declare);

/** What matches needs an admin, and the rest is open. */
export const closing = (...matcher) =>
  chain((auth) =>
    auth
      .requestMatchers(...matcher)
      .hasRole('ADMIN')
      .anyRequest()
      .permitAll(),
  );

/** What matches is open, and the rest is denied. */
export const opening = (...matcher) =>
  chain((auth) =>
    auth
      .requestMatchers(...matcher)
      .permitAll()
      .anyRequest()
      .denyAll(),
  );

export async function statusIn(app) {
  const { send } = await serve(app);
  return async (path, options) => (await send(path, options)).status;
}
