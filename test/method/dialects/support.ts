import assert from 'node:assert/strict';
import { AccessDeniedError, createAuthentication, runAs } from '../../../src/core/index.js';
import { PreAuthorize } from '../../../src/method/index.js';

export type Scenarios = Record<string, (build: Build) => unknown>;

interface Build {
  legacy: boolean;
  minified: boolean;
}

/* eslint-disable @typescript-eslint/no-explicit-any -- these decorators serve both dialects */
export type Fn = (...args: any[]) => any;

export function foreign(wrap: (method: Fn) => Fn): Fn {
  return (value, context, descriptor) =>
    typeof context === 'object' ? wrap(value) : { ...descriptor, value: wrap(descriptor.value) };
}

export const Logged = foreign(
  (method) =>
    function (this: unknown, ...args) {
      return method.apply(this, args);
    },
);

const beans = { docs: { owns: async (id: number, user: number) => id === user } };
const as =
  (id: number, ...authorities: string[]) =>
  <T>(work: () => T): T =>
    runAs(createAuthentication({ name: `u${id}`, authorities, principal: { id } }), work, { beans });
export const user = as(7, 'ROLE_USER');
export const admin = as(1, 'ROLE_ADMIN');
export const both = as(2, 'ROLE_ADMIN', 'ROLE_USER');
export const denied = (work: () => unknown, who = user) => assert.throws(() => who(work), AccessDeniedError);
export const IsAdmin = PreAuthorize("hasRole('ADMIN')");
export const IsUser = PreAuthorize("hasRole('USER')");
export const gives = (who: typeof user, work: () => unknown, expected: unknown) =>
  assert.deepEqual(who(work), expected);
