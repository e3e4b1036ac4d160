import { readFields } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { CARRIERS } from './matrix/carriers.js';
import { startWorld } from './matrix/world.js';

const open = { method: 'POST', needsLogin: false };
const extension = (carrier, between) => ({
  name: 'tied',
  configure(chain) {
    async function logIn(req, res) {
      const { key } = await readFields(req, res, ['key']);
      const signOn = { provider: 'tied', details: { key }, ties: await chain.tieLogin(req, [key], carrier) };
      await between?.(chain, req);
      const prove = () => ({ source: 'local', identity: 'ada', signOn });
      await chain.completeLogin(req, { mechanism: 'tied', prove }, carrier);
    }
    chain.addEndpoint({ ...open, path: '/tied', csrf: 'skip', handle: logIn });
    chain.addEndpoint({
      ...open,
      path: '/end/:key',
      crossSite: true,
      async handle(req, res) {
        req.session.touched = true;
        res.json(await chain.endTiedLogins(req, [req.params.key]));
      },
    });
    chain.addProviderLogout((_req, { details }, path) => `https://idp.example/${details.key}${path}`);
  },
});

async function start(kind, between) {
  const carrier = CARRIERS[kind];
  const keeper = kind.startsWith('token') ? 'tokens' : 'session';
  const world = await startWorld((builder, world) =>
    carrier.setUp(builder.with(extension(keeper, between)), world),
  );
  async function logIn(key) {
    const client = world.visitor();
    const answer = await carrier.post(client, '/tied', { key });
    carrier.keep?.(client, answer);
    const statuses = async () => {
      const seen = new Set();
      for (const use of carrier.uses) seen.add((await use(client)).status);
      return [...seen];
    };
    return { client, answer, statuses };
  }
  return { ...world, logIn, end: (key) => world.send(`/end/${key}`, { method: 'POST' }) };
}

describe.each(['session', 'tokens', 'token cookies'])('a tied login in: %s', (kind) => {
  test('ends with its key only, and a later one is valid', async () => {
    const { logIn, end } = await start(kind);
    const [one, two] = [await logIn('one'), await logIn('two')];
    expect(await one.statuses()).toEqual([200]);
    const answer = await end('one');
    expect([answer.status, answer.headers['set-cookie']]).toEqual([200, undefined]);
    const later = await logIn('one');
    expect([await one.statuses(), await two.statuses(), await later.statuses()]).toEqual([
      [401],
      [200],
      [200],
    ]);
  });
});

test.each(['session', 'tokens'])(
  'a key that ends before the login starts still ends it: %s',
  async (kind) => {
    const { logIn } = await start(kind, (chain, req) => chain.endTiedLogins(req, ['one']));
    const { answer, statuses } = await logIn('one');
    expect(kind === 'tokens' ? [answer.status] : await statuses()).toEqual([401]);
  },
);

test('a session stays ended if the store loses the record of that', async () => {
  const { logIn, end, sessionStore } = await start('session');
  const { statuses } = await logIn('one');
  const before = new Set(sessionStore.records.keys());
  await end('one');
  for (const key of sessionStore.records.keys()) if (!before.has(key)) sessionStore.records.delete(key);
  expect(await statuses()).toEqual([401]);
});

test('a tied login gets no remember-me cookie, and its logout goes on to the provider', async () => {
  const { client } = await (await start('remember-me')).logIn('one');
  expect([...client.cookies.keys()]).toEqual(['connect.sid']);
  expect((await CARRIERS.session.logOut(client)).body.returnTo).toBe('https://idp.example/one/login?logout');
});
