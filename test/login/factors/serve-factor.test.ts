import { httpSecurity } from 'portcullis-security';
import { expect, test } from 'vitest';
import { ADA, apiChain, ownFactor, table } from './set-up.js';

test.each([
  ['a store without find', { store: { replace() {} } }, /find/],
  ['a store without replace', { store: { find() {} } }, /replace/],
  ['requiredFor as text', { requiredFor: 'ADMIN' }, /must list roles/],
  ['an empty role', { requiredFor: ['ADMIN', ''] }, /must list roles/],
  ['an undefined role', { requiredFor: ['ADMIN', undefined] }, /must list roles/],
  ['requiredFor and no setUp', { requiredFor: ['ADMIN'], setUp: undefined }, /needs setUp/],
])('addFactor() rejects a factor with %s', (_name, options, error) => {
  expect(() => apiChain(table(ADA), '/v1', ownFactor('pin', options))).toThrow(error);
});

test('addFactor() rejects a second factor of the same name', () => {
  const twin = { ...ownFactor(), name: 'twin' };
  expect(() => apiChain(table(ADA), '/v1', ownFactor(), twin)).toThrow(/has the factor 'pin' twice/);
});

test('addFactor() rejects a chain without users', () => {
  expect(() => httpSecurity().with(ownFactor()).build()).toThrow(/'pin' needs userDetailsService/);
});
