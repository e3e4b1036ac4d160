import { compilePathPattern, ConfigurationError } from 'portcullis-security';
import { expect, test } from 'vitest';
import conformance from '../../fixtures/paths.json';

test("all 600 cases agree with Spring's AntPathMatcher", () => {
  const actual = conformance.cases.map(({ pattern, path }) => {
    const variables = compilePathPattern(pattern).match(path);
    return { pattern, path, match: variables !== null, variables: variables ?? {} };
  });
  expect(actual).toHaveLength(600);
  expect(actual).toEqual(conformance.cases);
});

test.each([
  ['/users/:id', '/users/7', { id: '7' }],
  ['/:from-:to', '/a-b', { from: 'a', to: 'b' }],
  ['/{from}-{to}', '/x--', { from: 'x', to: '-' }],
  ['/{from}-{to}', '/x-', { from: 'x', to: '' }],
  ['/jobs\\:run', '/jobs:run', {}],
  ['/jobs\\:run', '/jobs:stop', null],
  ['/files/{*rest}', '/files/a/b', { rest: '/a/b' }],
  ['/files/{*rest}', '/files', { rest: '' }],
  ['/admin/{name}', '/ADMIN/Ada/', { name: 'Ada' }],
  ['/{kind:new|old}', '/NEW', { kind: 'NEW' }],
  ['/users/{name}', '/users/Zo%C3%AB%20M', { name: 'Zoë M' }],
  ['/users/{name}', '/users/a%2Fb', { name: 'a/b' }],
  ['/{id:[^/]+}/x', '/7/x', { id: '7' }],
  ['/café', '/caf%C3%A9', {}],
  ['/?', '/%F0%9F%94%91', {}],
  ['/', '/', {}],
  ['/**', '/', {}],
  ['/*', '/', null],
  ['/public/**', '//public/a', null],
  ['/key', '/%E2%84%AAey', null],
  ['/{name}', '/%zz', null],
  ['/{name}', 'name', null],
  ['/{name}', '/%2541', { name: '%41' }],
  ['/*x', '/%25x', {}],
  ['/?', '/%EF%BF%BF', {}],
  ['/caf%C3%A9', '/caf%C3%A9', {}],
  ['/**/keys/**', '/a/keys/b', {}],
  ['/*{year:[0-9]{2}}', '/a24', { year: '24' }],
  ['/v{major:[0-9]+}.json', '/v2.json', { major: '2' }],
  ['/{brace:\\}}', '/%7D', { brace: '}' }],
])('%s on %s gives %j', (pattern, path, variables) => {
  expect(compilePathPattern(pattern).match(path)).toEqual(variables);
});

test.each([
  ['admin', "starts with '/'"],
  ['/a//b', 'empty segment'],
  ['/{id', 'never closed'],
  ['/id}', 'stray'],
  ['/{}', 'neither'],
  ['/{id}/{id}', 'twice'],
  ['/{__proto__}', '__proto__'],
  ['/{id:[}', 'invalid regular expression'],
  ['/{id:a)|(b}', 'invalid regular expression'],
  ['/:id?', 'modifier'],
  ['/:id(\\d+)', 'modifier'],
  ['/jobs:run', 'colon inside a word'],
  ['/100%', 'malformed'],
  ['/*-{id:\\d+}-*', 'between two wildcards'],
  ['/:a-{id:[0-9]+}-:b', 'between two wildcards'],
  ['/{a}-{id:[0-9]+}-{b}', 'between two wildcards'],
  ['/{rest}/{*rest}', 'twice'],
  ['/:1st', 'without a name'],
  ['/id}/edit', 'stray'],
  ['/{:[0-9]+}', 'neither'],
  ['/{user-id}', 'neither'],
])('the pattern %s is refused', (pattern, message) => {
  expect(() => compilePathPattern(pattern)).toThrow(ConfigurationError);
  expect(() => compilePathPattern(pattern)).toThrow(message);
});

test('paths that would make a backtracking matcher run for ever are answered', () => {
  expect(compilePathPattern('/*a*a*a*a*a*a*b').match(`/${'a'.repeat(4000)}`)).toBeNull();
  expect(compilePathPattern('/**/a/**/a/**/a/**/a/**/a/**/b').match('/a'.repeat(2000))).toBeNull();
});
