import { expect, test } from 'vitest';
import { PASSWORD } from '../support/users.js';
import { NEW_PASSWORD, startAccounts, tokenIn, userNamed } from './site.js';

/** A table with no column for a username, and no unique index. */
async function startByEmail() {
  const registration = { emailAsUsername: true };
  const rows = [userNamed('ada', 1), userNamed('bob', 2)];
  const findUsersByEmail = (email) =>
    rows.filter((row) => row.email === email.toLowerCase()).map((row) => ({ ...row, username: row.email }));
  const accountStore = {
    findUsersByEmail,
    createUser: ({ email, password, authorities }) => rows.push({ id: 3, email, password, authorities }),
    updateUser: ({ id }, { verifiedEmail }) => (rows[id - 1].email = verifiedEmail),
  };
  const users = { loadUserByUsername: (email) => findUsersByEmail(email)[0] };
  return { rows, ...(await startAccounts({ accountStore, registration }, { users })) };
}

test('with emailAsUsername, registration takes no username', async () => {
  const site = await startByEmail();
  const register = (email) => site.post('/register', { email, username: 'root', password: NEW_PASSWORD });
  expect((await register('carol@example.com')).body.username).toBe('carol@example.com');
  expect((await site.logIn('carol@example.com', NEW_PASSWORD)).status).toBe(200);
  expect((await register('ADA@example.com')).status).toBe(409);
  expect((await register(undefined)).body.errors).toMatchObject([{ field: 'email' }]);
  const { text } = await site.send('/register');
  expect([text.includes('name="email"'), text.includes('name="username"')]).toEqual([true, false]);
});

test("an email that is a username cannot change to another account's", async () => {
  const site = await startByEmail();
  const token = await site.tokenOf('ada@example.com');
  async function changeTo(newEmail) {
    await site.post('/email', { currentPassword: PASSWORD, newEmail }, token);
    return (await site.post('/verify-email', { token: tokenIn((await site.mails()).at(-1)) })).status;
  }
  expect(await changeTo('Bob@example.com')).toBe(409);
  expect(site.rows[0].email).toBe('ada@example.com');
  expect(await changeTo('lovelace@example.com')).toBe(204);
  expect(site.rows[0].email).toBe('lovelace@example.com');
});
