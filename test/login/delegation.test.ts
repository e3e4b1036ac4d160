import { AuthenticationError, requireOwnAccount } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { recordWarnings } from '../support/warnings.js';
import { ADA, PROOF, proving, serviceOf, startApp, step, withCarriers } from './support.js';

const delegation = { kind: 'support', step: 'limit' };
const limit = (complete = () => {}) => step({ name: 'limit', complete });
const base = () => withCarriers(serviceOf([ADA]));

test('a delegated login is rejected by a chain that has only other steps', async () => {
  const warnings = recordWarnings();
  const unique = { kind: 'support', step: `limit-${Math.random()}` };
  const start = (name) =>
    startApp(
      base()
        .with(proving(() => ({ source: 'local', identity: 'ada', delegation: unique })))
        .with(step({ name, resume() {} })),
    );
  const [limiting, other] = [await start(unique.step), await start('audit')];
  const tokens = await limiting.tokensByProof();
  expect([await limiting.statusOf(tokens), await other.statusOf(tokens)]).toEqual([200, 401]);
  expect((await other.send('/me', PROOF)).body.code).toBe('ERR_DELEGATED_LOGIN');
  expect(warnings).toContain('PORTCULLIS_DELEGATION_ELSEWHERE');
});

describe('a mechanism that marks the holder of an access token as delegated', () => {
  async function use(builder) {
    const app = await startApp(builder.with(proving(() => ({ source: 'local', identity, delegation }))));
    const identity = await app.security.tokens.authenticate({
      bearerToken: (await app.tokensOf('ada')).accessToken,
    });
    return (await app.send('/me', PROOF)).body;
  }

  test('does not log in the owner', async () => {
    expect(await use(base().with(limit()))).toMatchObject({ name: 'ada', delegation });
  });

  test('needs its step, which can refuse', async () => {
    recordWarnings();
    expect((await use(base())).code).toBe('ERR_DELEGATED_LOGIN');
    const refusing = limit(({ authentication }) => {
      if (authentication.delegation) throw new AuthenticationError();
    });
    expect((await use(base().with(refusing))).status).toBe(401);
  });
});

describe('an identity within some authorities', () => {
  const user = { ...ADA, authorities: ['read', 'write'] };
  const start = () =>
    startApp(
      withCarriers(serviceOf([user])).with(
        proving((chain) => ({
          source: 'local',
          identity: chain.identityOf(user, { within: ['read', 'delete'] }),
        })),
      ),
    );

  test('has only those that the user has too', async () => {
    const { body } = await (await start()).send('/me', PROOF);
    expect([body.authorities, body.principal.authorities]).toEqual([['read'], ['read']]);
  });

  test.each(['session', 'tokens'])('cannot be kept in: %s', async (carrier) => {
    const { send } = await start();
    expect((await send(`/prove/${carrier}`, { json: {} })).status).toBe(401);
  });
});

test('the holder of a delegated access token is marked, and cannot act as the owner', async () => {
  const routes = (app) => app.get('/credentials', (req, res) => res.json(requireOwnAccount(req).name));
  const { send, tokensByProof, tokensOf } = await startApp(
    base()
      .with(proving(() => ({ source: 'local', identity: 'ada', delegation })))
      .with(limit()),
    { routes },
  );
  const [{ accessToken: token }, own] = [await tokensByProof(), await tokensOf('ada')];
  expect((await send('/me', { token })).body).toMatchObject({ name: 'ada', delegation });
  expect((await send('/credentials', { token })).body.code).toBe('ERR_DELEGATED_LOGIN');
  expect((await send('/credentials', { token: own.accessToken })).body).toBe('ada');
});
