import { extension, startApp } from '../support.js';

/** Serves `GET /logins` and `DELETE /logins/:id` below `base`. `logins` is set once the chain is built. */
export function listing(base = '') {
  const made = extension((chain) => {
    const logins = (made.logins = chain.manageLogins());
    const serve = (method, path, answer) =>
      chain.addEndpoint({
        method,
        path: base + path,
        needsLogin: true,
        csrf: 'skip',
        handle: async (req, res) => res.json(await answer(req)),
      });
    serve('GET', '/logins', (req) => logins.list(req));
    serve('DELETE', '/logins/:id', (req) => logins.end(req, req.params.id));
  }, 'listing');
  return made;
}

/** One chain that lists its logins. */
export async function startListing(builder, options) {
  const manager = listing();
  const app = await startApp(builder.with(manager), options);
  const list = async ({ accessToken: token }) => (await app.send('/logins', { token })).body;
  return { ...app, logins: manager.logins, list };
}
