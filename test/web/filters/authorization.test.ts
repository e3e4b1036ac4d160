import express from 'express';
import { createAuthentication, guard, setAuthentication } from 'portcullis-security';
import { expect, test } from 'vitest';
import { serve } from '../../support/http.js';
import { as, securityWithNamedCallers } from '../../support/users.js';

test('the caller cannot be replaced once the URL rules have judged it', async () => {
  const app = express().set('env', 'test').use(securityWithNamedCallers().build());
  app.use((req, _res, next) => {
    setAuthentication(req, createAuthentication({ name: 'ada', authorities: ['ROLE_ADMIN'] }));
    next();
  });
  const { send } = await serve(app.get('/admin', guard("hasRole('ADMIN')"), (_req, res) => res.end()));
  expect(await send('/admin', as('bob'))).toMatchObject({
    status: 500,
    text: expect.stringContaining('came after the URL rules'),
  });
});
