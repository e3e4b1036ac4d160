import { describe, expect, onTestFinished, test } from 'vitest';
import { ADA, editRecords, named, proving, serviceOf, startApp, step, withCarriers } from './support.js';

const partner = proving(() => ({ source: 'partners', identity: named('ada') }));
const resume = () => {};

describe('a step for one outside source', () => {
  test.each([
    ['no steps', [], 500],
    ['only a step for all logins', [{ resume }], 500],
    ['only a step for another source', [{ source: 'resellers', resume }], 500],
    ['that step among others', [{ resume }, { source: 'partners', resume }], 200],
  ])('is needed wherever its logins are used: a chain with %s', async (_case, steps, status) => {
    const first = await startApp(
      withCarriers()
        .with(partner)
        .with(step({ source: 'partners', resume }))
        .with(step({ resume }, 'audit')),
    );
    const builder = steps.reduce(
      (one, declared, at) => one.with(step(declared, `step${at}`)),
      withCarriers(),
    );
    const second = await startApp(builder, { store: first.store });
    const browser = first.visitor();
    await browser.send('/prove/session', { json: {} });
    expect([
      await second.statusOf(await first.tokensByProof()),
      (await second.visitor(browser.cookies).send('/me')).status,
    ]).toEqual([status, status]);
  });

  test('gives its authorities to no other login', async () => {
    const promote = step({
      source: 'partners',
      resume: () => named('ada', { authorities: ['ROLE_PARTNER'] }),
    });
    const { send, tokensOf, tokensByProof } = await startApp(withCarriers().with(partner).with(promote));
    const authoritiesOf = async ({ accessToken: token }) => (await send('/me', { token })).body.authorities;
    expect(await authoritiesOf(await tokensByProof())).toEqual(['ROLE_PARTNER']);
    expect(await authoritiesOf(await tokensOf('bob'))).toEqual(['ROLE_USER']);
  });
});

test('an external session that has lost its identity does not become the local user of its name', async () => {
  const { visitor, store } = await startApp(withCarriers().with(partner));
  const browser = visitor();
  await browser.send('/prove/session', { json: {} });
  expect((await browser.send('/me')).status).toBe(200);
  editRecords(store, (record) => delete record.portcullis?.login?.outsider);
  expect((await browser.send('/me')).status).toBe(401);
});

test.each([
  ['bound to its account', 'Ada', 401],
  ['of version 0.1', 'Ada', 200],
  ['of version 0.1', 'root', 401],
])('a session %s, whose name now finds %s, gets a %i', async (kind, username, status) => {
  let user = { ...ADA, id: undefined };
  const { browserOf, store } = await startApp(withCarriers({ loadUserByUsername: () => user }));
  const browser = await browserOf('ada');
  if (kind === 'of version 0.1') editRecords(store, (record) => delete record.portcullis?.login?.binding);
  user = { ...user, username };
  expect((await browser.send('/me')).status).toBe(status);
});

test('an ended session gets a 401 while the user service is down, and no rejection goes unhandled', async () => {
  const unhandled = [];
  const note = (error) => unhandled.push(error);
  process.on('unhandledRejection', note);
  onTestFinished(() => void process.off('unhandledRejection', note));
  const users = serviceOf([ADA]);
  const { browserOf, security } = await startApp(withCarriers(users));
  const browser = await browserOf('ada');
  await security.revokeUser('ada');
  users.loadUserByUsername = () => Promise.reject(new Error('down'));
  expect([(await browser.send('/me')).status, unhandled]).toEqual([401, []]);
});

test("the error of a failed step is the cause of the chain's own", async () => {
  const bug = new Error('A bug.');
  const { statusOf, tokensOf, outages } = await startApp(
    withCarriers().with(step({ resume: () => Promise.reject(bug) })),
  );
  expect([await statusOf(await tokensOf('ada')), outages[0].cause]).toEqual([500, bug]);
});
