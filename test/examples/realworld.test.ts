import jwt from 'jsonwebtoken';
import { describe, expect, test } from 'vitest';
import { createApp } from '../../examples/realworld/app.js';
import { Users } from '../../examples/realworld/users.js';
import { serve } from '../support/http.js';
import { encoder, PASSWORD, SECRET } from '../support/users.js';

const ada = { username: 'ada', email: 'ada@example.com', password: PASSWORD };
const withToken = (token) => ({ headers: { authorization: `Token ${token}` } });

async function start() {
  const users = new Users(encoder);
  const { send } = await serve(createApp(users, SECRET));
  const registered = await send('/api/users', { json: { user: ada } });
  const status = async (token) => (await send('/api/user', withToken(token))).status;
  return { users, send, status, registered, token: registered.body.user.token };
}

describe('the RealWorld example', () => {
  test('registers, logs in by email and returns the current user, all in one shape', async () => {
    const { send, registered, token } = await start();
    const user = { email: ada.email, username: 'ada', bio: null, token: expect.any(String) };
    const logIn = (password) => send('/api/users/login', { json: { user: { email: ada.email, password } } });
    const login = await logIn(PASSWORD);
    expect([registered.body, login.body]).toEqual([{ user }, { user }]);
    expect((await send('/api/user', withToken(token))).body).toEqual({ user: { ...user, token } });
    expect(jwt.verify(login.body.user.token, SECRET).user).toEqual({ id: 1 });
    expect((await logIn('wrong password')).status).toBe(401);
    expect((await send('/api/user')).status).toBe(401);
    expect((await send('/api/users', { json: { user: ada } })).status).toBe(422);
  });

  test('a token is optional for a profile', async () => {
    const { send, token } = await start();
    const isMe = async (options) => (await send('/api/profiles/ada', options)).body.profile.isMe;
    expect([await isMe(withToken(token)), await isMe(), await isMe(withToken('stale'))]).toEqual([
      true,
      false,
      false,
    ]);
  });

  test('old and new tokens end at a logout, and when the account is disabled', async () => {
    const { users, send, status, token } = await start();
    const [old, other] = ['1d', '2d'].map((expiresIn) =>
      jwt.sign({ user: { id: 1 } }, SECRET, { expiresIn }),
    );
    for (const one of [old, token]) {
      expect(await status(one)).toBe(200);
      await send('/api/users/logout', { method: 'POST', ...withToken(one) });
      expect(await status(one)).toBe(401);
    }
    expect(await status(other)).toBe(200);
    users.loadUserById(1).enabled = false;
    expect(await status(other)).toBe(401);
  });
});
