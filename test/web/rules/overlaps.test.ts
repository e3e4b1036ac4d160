import express from 'express';
import { expect, test } from 'vitest';
import { as } from '../../support/users.js';
import { chain, closing, ok, statusIn } from './support.js';

// A rule that an equal one covers is dropped, so a wrong answer here would leave its paths open.
test.each([
  ['/**/keys', '/vault', '/vault'],
  ['/*/keys', '/*/vault', '/a/keys'],
  ['/a*', '/b', '/b'],
  ['/a*', '/b*', '/b1'],
  ['/a?', '/a*', '/a12'],
  ['/a?*', '/a*', '/a'],
  ['/u*', '/*.key', '/a.key'],
  ['/%2A', '/*', '/a'],
  ['/{id:\\d+}', '/{name}', '/a'],
  ['/admin*', '/ops', '/admin-tools'],
])('%s and %s together protect %s', async (first, second, path) => {
  const status = await statusIn(express().use(closing(first, second).build(), ok));
  expect([await status(path), await status(path, as('ada', 'ROLE_ADMIN'))]).toEqual([401, 200]);
  expect(await status('/some/other/page')).toBe(200);
});

test.each([
  ['/a/**/keys', '/a/b/keys'],
  ['/a*', '/ab'],
  ['/*', '/a*'],
  ['/a*', '/a{rest}'],
  ['/a**', '/a*'],
  ['/:name', '/a?'],
  ['/{id:\\d+}', '/{key:\\d+}'],
])('an open %s ahead of a closed %s stops the start', (wide, narrow) => {
  const rules = (auth) => auth.requestMatchers(wide).permitAll().requestMatchers('GET', narrow).denyAll();
  expect(() => chain(rules).build()).toThrow(
    `The rule for GET ${narrow} can never apply, because ${wide} comes first`,
  );
});

test('one function on overlapping patterns is refused only if they have variables', () => {
  const isOwner = ({ variables, authentication }) => variables.id === authentication.name;
  const build = (patterns, rule) => () =>
    chain((auth) => auth.requestMatchers(...patterns).access(rule)).build();
  expect(build(['/{id}/**', '/a/{id}'], isOwner)).toThrow('can never apply');
  expect(build(['/a/**', '/a/b'], isOwner)).not.toThrow();
  expect(build(['/{id}/**', '/a/{id}'], 'isAuthenticated()')).not.toThrow();
});
