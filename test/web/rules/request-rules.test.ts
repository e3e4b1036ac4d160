import express from 'express';
import { ConfigurationError, createAuthentication, setAuthentication } from 'portcullis-security';
import { expect, test } from 'vitest';
import { as } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';
import { chain, closing, ok, opening, statusIn } from './support.js';

const statusUnder = (builder) => statusIn(express().use(builder.build(), ok));

test.each([
  ['hasAnyRole', ['A', 'B'], ['ROLE_B'], ['ROLE_C']],
  ['hasAllRoles', ['A', 'B'], ['ROLE_A', 'ROLE_B'], ['ROLE_B']],
  ['hasAuthority', ["o'brien"], ["o'brien"], ['obrien']],
  ['hasAnyAuthority', ['a', 'b'], ['b'], ['ROLE_b']],
])('%s tells a caller with its names from one with similar names', async (verb, names, enough, similar) => {
  const status = await statusUnder(chain((auth) => auth.anyRequest()[verb](...names)));
  expect(await status('/', as('ada', ...enough))).toBe(200);
  expect(await status('/', as('bob', ...similar))).toBe(403);
});

test('multiFactor lets in two factors and not one', async () => {
  const builder = chain((auth) => auth.anyRequest().multiFactor()).addFilterBefore(function proved(
    req,
    _res,
    next,
  ) {
    const factors = Object.fromEntries(Object.keys(req.query).map((name) => [name, Date.now()]));
    setAuthentication(req, createAuthentication({ name: 'ada', authorities: [], factors }));
    next();
  }, 'anonymous');
  const status = await statusUnder(builder);
  expect([await status('/?password&totp'), await status('/?password')]).toEqual([200, 401]);
});

test('a method alone stands for all its paths', async () => {
  const status = await statusUnder(closing('DELETE'));
  expect([await status('/a/b', { method: 'DELETE' }), await status('/a/b')]).toEqual([401, 200]);
});

test('a rule for POST does not open HEAD', async () => {
  const status = await statusUnder(opening('POST', '/a'));
  expect([await status('/a', { method: 'POST' }), await status('/a', { method: 'HEAD' })]).toEqual([
    200, 401,
  ]);
});

test('a chain for one method does not take the others', async () => {
  const status = await statusUnder(chain((auth) => auth.anyRequest().permitAll()).securityMatcher('GET'));
  expect([await status('/a'), await status('/a', { method: 'POST' })]).toEqual([200, 403]);
});

test.each([
  ['/{kind:(new|old)}', '/new'],
  ['/{kind:(new|old)}/{year:([0-9]{2}|[0-9]{4})}', '/new/2024'],
  ['/{tenant}/{name}Service/{call}', '/a/UserService/list'],
  ['/{tag:\\}(a|b)}', '/%7Da'],
  ['/report(1)', '/report(1)'],
  ['/*{version}beta', '/app2beta'],
])('the pattern %s is not mistaken for the syntax of Express', async (pattern, path) => {
  const status = await statusUnder(closing(pattern).strict());
  expect([await status(path), await status('/other')]).toEqual([401, 200]);
});

test.each(['/{org}/(admin|staff)/{id}', '/{org}/(.*)/{id}', '/{org}/*splat/{id}'])(
  'the syntax of Express between the variables of %s warns, and stops the start under strict()',
  (pattern) => {
    const warnings = recordWarnings();
    closing(pattern).strict({ rejectExpressPatterns: false }).build();
    expect(warnings).toEqual([]);
    closing(pattern).build();
    expect(warnings).toEqual(['PORTCULLIS_EXPRESS_PATTERN']);
    expect(() => closing(pattern).strict().build()).toThrow('is written for Express');
    expect(() => opening('/').securityMatcher(pattern).strict().build()).toThrow('is written for Express');
  },
);

test.each([
  ['an empty name', (auth) => auth.anyRequest().hasAuthority(''), 'needs names'],
  ['a missing name among others', (auth) => auth.anyRequest().hasAnyRole('A', undefined), 'needs names'],
  ['a missing second pattern', (auth) => auth.requestMatchers('/a', undefined), 'must be a string'],
  ['no pattern', (auth) => auth.requestMatchers(), 'requestMatchers() needs a path pattern'],
])('a rule with %s is refused', (_name, declare, message) => {
  const build = () => chain(declare).build();
  expect(build).toThrow(ConfigurationError);
  expect(build).toThrow(message);
});

const isUnlocked = ({ request }) => request?.query.locked === undefined;

test.each([
  ['the query', "request.query['locked'] == null"],
  ['the address', "request.ip == '127.0.0.1' and request.query['locked'] == null"],
  ['a constant', "request.query['locked'] != T(Lock).ON", { types: { Lock: { ON: '1' } } }],
  ['the request in another function', (subject) => isUnlocked(subject)],
])('a rule can read %s', async (_name, rule, options) => {
  const status = await statusUnder(chain((auth) => auth.anyRequest().access(rule, options)));
  expect([await status('/'), await status('/?locked=1')]).toEqual([200, 401]);
});
