import express from 'express';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { assertProperty } from '../support/property.js';
import { SECRET, securityWithUsers } from '../support/users.js';

const headerText = fc.string({
  unit: fc.integer({ min: 0x20, max: 0xff }).map((code) => String.fromCharCode(code === 0x7f ? 9 : code)),
});
const encoded = (text) => Buffer.from(text).toString('base64url');
const tokenLike = fc.tuple(fc.json(), fc.json(), fc.string()).map((parts) => parts.map(encoded).join('.'));
const credentials = fc.oneof(headerText, tokenLike, fc.base64String());

test('garbled headers and login bodies get a 4xx in the standard shape', async () => {
  const security = securityWithUsers()
    .jwt({ secret: SECRET })
    .tokenEndpoints()
    .httpBasic()
    .cors({ origins: 'https://*.example.com' })
    .build();
  const { send } = await serve(
    express()
      .set('trust proxy', true)
      .use(security, (_req, res) => res.json({ status: 200 })),
  );

  const requests = fc.record({
    path: fc.constantFrom('/me', '/api/auth/login', '/api/auth/refresh', '/api/auth/logout'),
    body: fc.oneof(
      fc.string(),
      fc
        .dictionary(fc.constantFrom('username', 'password', 'refreshToken'), fc.jsonValue())
        .map((body) => JSON.stringify(body)),
    ),
    headers: fc.record(
      {
        authorization: fc
          .tuple(fc.constantFrom('Bearer ', 'Basic ', ''), credentials)
          .map((parts) => parts.join('')),
        'content-type': fc.oneof(
          fc.constantFrom('application/json', 'application/x-www-form-urlencoded'),
          headerText.map((text) => `application/json;${text}`),
        ),
        'content-encoding': fc.constantFrom('identity', 'identity', 'gzip', 'x'),
        origin: headerText,
        'x-forwarded-for': headerText,
      },
      { requiredKeys: ['content-type'] },
    ),
  });
  await assertProperty(
    fc.asyncProperty(requests, async ({ path, ...request }) => {
      const { body } = await send(path, request);
      expect([400, 401, 403, 415, 429]).toContain(body.status);
    }),
    400,
  );
});
