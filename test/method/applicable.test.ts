import { expect, test } from 'vitest';
import { AccessDeniedError, PostFilter, PreAuthorize } from 'portcullis-security';
import { asAda, asRoot } from './callers.js';

test('an override replaces the guard of one kind, with its fallback, and keeps that of another', () => {
  class Docs {
    @PreAuthorize("hasRole('ADMIN')", { onDenied: () => [] })
    @PostFilter('filterObject == principal.id')
    list() {
      return [1, 7];
    }
  }
  class UserDocs extends Docs {
    @PreAuthorize("hasRole('USER')") override list() {
      return [1, 7, 8];
    }
  }
  expect(asAda(() => new UserDocs().list())).toEqual([7]);
  expect(() => asRoot(() => new UserDocs().list())).toThrow(AccessDeniedError);
});
