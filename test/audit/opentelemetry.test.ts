import { createRequire } from 'node:module';
import { ExpressInstrumentation } from '@opentelemetry/instrumentation-express';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { guard } from 'portcullis-security';
import { auditRoutes, explainRequest } from 'portcullis-security/audit';
import { afterAll, expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { cellAndAnswer, chain, ok } from './support.js';

const ADMIN = "hasRole('ADMIN')";
const require = createRequire(import.meta.url);

function build(express) {
  const reports = express.Router().use(guard(ADMIN)).get('/:year', ok);
  return express()
    .use(express.json())
    .use(express.Router().use(chain({ '/admin/**': ADMIN, '/**': 'permitAll' })))
    .use('/files', express.static('public'))
    .use('/reports', reports)
    .use('/admin', express().get('/users', ok))
    .get('/open', ok);
}

const plainAudit = auditRoutes(build(require('express')));

const spans = [];
const nothing = async () => {};
const provider = new NodeTracerProvider({
  spanProcessors: [
    { onStart: ({ name }) => spans.push(name), onEnd() {}, forceFlush: nothing, shutdown: nothing },
  ],
});
provider.register();
const instrumentation = new ExpressInstrumentation();
instrumentation.setTracerProvider(provider);
const express = require('express');
afterAll(() => instrumentation.disable());

test('the instrumentation traces the app', async () => {
  const app = build(express);
  const tracer = provider.getTracer('test');
  const { send } = await serve((req, res) => tracer.startActiveSpan('request', () => app(req, res)));
  expect((await send('/reports/2020')).status).toBe(401);
  expect(spans).toContainEqual(expect.stringMatching(/^middleware - guard/));
});

test('the audit is the same as without it, and agrees with real requests', async () => {
  const app = build(express);
  expect(auditRoutes(app)).toEqual(plainAudit);
  expect(await cellAndAnswer(app, 'GET /open')).toBe('allowed 200');
  for (const row of ['GET /admin/users', 'GET /reports/:year']) {
    expect(await cellAndAnswer(app, row)).toBe('denied 401');
    expect(await cellAndAnswer(app, row, 'ADMIN')).toBe('allowed 200');
  }
});

test('a wrapped guard that an error skips still runs, as the audit says', async () => {
  const app = express()
    .use(chain({ '/**': 'permitAll' }))
    .use(express.json())
    .use(guard(ADMIN))
    .use((_error, _req, _res, next) => next())
    .post('/a', ok);
  const malformed = { body: '{', headers: { 'content-type': 'application/json' } };
  expect(await cellAndAnswer(app, 'POST /a', 'anonymous', malformed)).toBe('denied 401');
});

test('an explanation finds the wrapped chain and guard', async () => {
  const { refusal, decisions } = await explainRequest(build(express), {
    method: 'GET',
    path: '/reports/2020',
  });
  expect([refusal.status, decisions.map(({ granted }) => granted)]).toEqual([401, [true, false]]);
});
