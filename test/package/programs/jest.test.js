/* global expect, jest, test */
const portcullis = require('portcullis-security');
const { openSqlite, sqlStores } = require('portcullis-security/sql');
const { withMockUser } = require('portcullis-security/testing');
const { logIn } = require('./log-in.cjs');
const signOn = require('./sign-on.cjs');

jest.setTimeout(60_000);

test('a login', async () => expect(await logIn(portcullis)).toBe('ada'));

test('a login with a driver that loads lazily', async () => {
  const db = await openSqlite(':memory:');
  expect(await logIn(portcullis, await sqlStores(db))).toBe('ada');
  await db.destroy();
});

test('single sign-on, whose client is an ES module', async () => {
  expect(await signOn(portcullis)).toBe('company:ada');
});

test('the entry points share the context', () => {
  expect(withMockUser({ username: 'bob' }, () => portcullis.currentAuthentication().name)).toBe('bob');
});

test.each(JSON.parse(process.env.ENTRY_POINTS))('%s loads', (specifier) => {
  expect(Object.keys(require(specifier))).not.toHaveLength(0);
});
