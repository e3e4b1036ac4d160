import { describe, expect, test } from 'vitest';
import { basic } from '../support/users.js';
import { ADA, extension, serviceOf, startApp, withCarriers } from './support.js';

const users = serviceOf(['ada', 'bob', 'eve'].map((username, id) => ({ ...ADA, id, username })));

describe.each(['session', 'tokens'])('a login that is tied to its caller, in: %s', (carrier) => {
  /** `/sign-on/:name` is tied to the key `sid`, and `/act/:name` to the caller. `before` runs just ahead of that. */
  async function start(before) {
    const acting = extension((chain) => {
      const serve = (path, handle) =>
        chain.addEndpoint({ method: 'POST', path, needsLogin: false, csrf: 'skip', handle });
      function logIn(req, ties, delegation) {
        const proof = {
          source: 'local',
          identity: req.params.name,
          signOn: { provider: 'test', ties },
          delegation,
        };
        return chain.completeLogin(req, { mechanism: 'test', prove: () => proof }, carrier);
      }
      serve('/sign-on/:name', async (req) => logIn(req, await chain.tieLogin(req, ['sid'], carrier)));
      serve('/act/:name', async (req) => {
        await before?.(app.security);
        await logIn(req, await chain.tieToCaller(req, carrier), { kind: 'support' });
      });
      serve('/sign-off', async (req, res) => res.json(await chain.endTiedLogins(req, ['sid'])));
    });
    const app = await startApp(withCarriers(users).httpBasic().with(acting));
    const browser = app.visitor();
    let token;
    return {
      revoke: (name) => app.security.revokeUser(name),
      signOff: () => app.send('/sign-off', { json: {} }),
      async post(path, options) {
        const { status, body } = await browser.send(path, { json: {}, token, ...options });
        token = body?.accessToken ?? token;
        return status;
      },
      async who() {
        const { status, body } = await browser.send('/me', { token });
        return body.name ?? status;
      },
    };
  }

  test.each([
    ['the caller is revoked', (app) => app.revoke('ada')],
    ["the caller's provider logs them out", (app) => app.signOff()],
  ])('ends when %s', async (_case, end) => {
    const app = await start();
    await app.post('/sign-on/ada');
    await app.post('/act/bob');
    expect(await app.who()).toBe('bob');
    await end(app);
    expect(await app.who()).toBe(401);
  });

  test('is over at once if the caller is revoked during the request', async () => {
    const app = await start((security) => security.revokeUser('ada'));
    await app.post('/sign-on/ada');
    await app.post('/act/bob');
    expect(await app.who()).toBe(401);
  });

  test('of a delegated caller follows the person who began, and not the one in between', async () => {
    const app = await start();
    for (const path of ['/sign-on/ada', '/act/bob', '/act/eve']) await app.post(path);
    await app.revoke('bob');
    expect(await app.who()).toBe('eve');
    await app.revoke('ada');
    expect(await app.who()).toBe(401);
  });

  test("with Basic credentials follows them, and not another user's login in that browser", async () => {
    const app = await start();
    await app.post('/sign-on/ada');
    await app.revoke('bob');
    await app.post('/act/eve', basic('bob'));
    await app.signOff();
    expect(await app.who()).toBe('eve');
    await app.revoke('bob');
    expect(await app.who()).toBe(401);
  });
});
