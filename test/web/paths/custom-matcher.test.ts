import { setImmediate as nextTurn } from 'node:timers/promises';
import express5 from 'express';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { forgetWarnings } from '../../../src/core/warnings.js';
import { EXPRESS_VERSIONS, serve } from '../../support/http.js';
import { as } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';
import { closing, ok, statusIn } from '../rules/support.js';

const isAt = (path) => (req) => req.path === path;

describe.each(EXPRESS_VERSIONS)('custom matchers on Express $version', ({ express }) => {
  test.each([
    ['a RegExp that ignores case', /^\/ADMIN$/i, '/admin', '/other'],
    ['a Unicode RegExp', /^\/\p{L}+$/u, '/caf%C3%A9', '/1'],
    ['a function of the query', (req) => req.url === '/report?all=1', '/report?all=1', '/report?all=2'],
    ['a function of the whole URL', (req) => req.originalUrl === '/report', '/report', '/report?a'],
    ['a function of baseUrl', (req) => req.baseUrl + req.path === '/report', '/report', '/other'],
    ['a function that spares the root', (req) => req.path !== '/', '/report', '/'],
  ])('%s protects its path and no other', async (_name, matcher, closed, open) => {
    const status = await statusIn(express().use(closing(matcher).build(), ok));
    expect([await status(closed), await status(open)]).toEqual([401, 200]);
  });

  test('a function covers a route with capitals that a nested router gets later', async () => {
    recordWarnings();
    const inner = express.Router();
    const security = closing(isAt('/adminPanel')).build();
    const status = await statusIn(express().use(security, express.Router().use(inner)));
    expect(await status('/adminpanel')).toBe(404);
    inner.get('/adminPanel', ok);
    expect(await status('/adminpanel')).toBe(401);
  });

  test('a function covers a route with capitals that the app gets later', async () => {
    recordWarnings();
    const app = express().use(closing(isAt('/adminPanel')).build());
    const status = await statusIn(app);
    expect(await status('/adminpanel')).toBe(404);
    app.get('/adminPanel', ok);
    expect(await status('/adminpanel')).toBe(401);
  });

  test('a function sees the method of a POST', async () => {
    const status = await statusIn(express().use(closing((req) => req.method === 'POST').build(), ok));
    expect([await status('/', { method: 'POST' }), await status('/')]).toEqual([401, 200]);
  });

  test.each([
    ['/adminPanel', '/adminPanel'],
    ['/adminPanel/', '/adminPanel'],
    ['/admin.Panel', /^\/admin\.Panel$/i],
    ['/api/v1/eu/shop/staff/adminPanel', '/api/v1/eu/shop/staff/adminPanel'],
  ])('a function that equals %s protects that route in lower case', async (path, route) => {
    recordWarnings();
    const security = closing(isAt(path)).build();
    const status = await statusIn(express().use(security).get(route, ok));
    const lower = path.toLowerCase();
    expect([await status(lower), await status(lower, as('ada', 'ROLE_ADMIN'))]).toEqual([401, 200]);
  });
});

test('a path that repeats a segment with capitals calls a function a bounded number of times', async () => {
  const matcher = vi.fn(() => false);
  const status = await statusIn(express5().use(closing(matcher).build()).get('/adminPanel', ok));
  expect(await status('/adminpanel'.repeat(10))).toBe(404);
  expect(matcher.mock.calls.length).toBeLessThan(100);
});

test.each([
  ['/Report', '/other', '/Report', true],
  ['/Report', '/Report', '/report', true],
  ['/report', '/Report', '/Report', false],
  ['/report', '/Report', '/other', false],
])('a function for %s, a route %s and a request for %s warn of case: %s', async (own, route, path, warns) => {
  forgetWarnings();
  const warnings = recordWarnings();
  const security = closing(isAt(own)).build();
  const { send } = await serve(express5().use(security).get(route, ok));
  await send(path);
  expect(warnings.includes('PORTCULLIS_MATCHER_CASE')).toBe(warns);
});

// Built from text, because the compiler would even out the spaces.
test.each([
  "req.path === '/adminPanel'",
  "req.path==='/adminPanel'",
  "req.path == '/adminPanel'",
  "req.url !== '/adminPanel'",
])('the comparison %s stops the start', (comparison) => {
  // eslint-disable-next-line no-new-func -- builds a matcher from the fixed texts above
  const matcher = new Function('req', `return ${comparison}`);
  expect(() => closing(matcher).build()).toThrow("Write '/adminpanel'");
});

test.each([
  ['isReport', function isReport() {}],
  ['(anonymous)', () => Promise.reject(new Error('The lookup failed.'))],
])('the error for an answer that is no boolean names the function %s', async (name, matcher) => {
  const unhandled = vi.fn();
  process.on('unhandledRejection', unhandled);
  onTestFinished(() => void process.off('unhandledRejection', unhandled));
  const { send } = await serve(express5().set('env', 'test').use(closing(matcher).build(), ok));
  expect(await send('/a')).toMatchObject({
    status: 500,
    text: expect.stringContaining(`function ${name} must return true or false`),
  });
  await nextTurn();
  expect(unhandled).not.toHaveBeenCalled();
});
