import express from 'express';
import { expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

// Alone in its file, because only a process's first login waits for the body parsers.
test('the first login is read although earlier middleware listens to the body', async () => {
  const security = securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints().build();
  const tap = (req, _res, next) => (req.on('data', () => {}), next());
  const { send } = await serve(express().use(tap, security));
  expect((await send('/api/auth/login', { form: { username: 'ada', password: PASSWORD } })).status).toBe(200);
});
