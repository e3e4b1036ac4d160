import {
  createAuthentication,
  PreAuthorize,
  RoleHierarchy,
  RolesAllowed,
  runAs,
  Secured,
  SecurityEvents,
  User,
} from 'portcullis-security';
import { compileExpression } from 'portcullis-security/expression';
import { queryRule } from 'portcullis-security/query';
import { describe, expect, test, vi } from 'vitest';
import { allows, watchWarnings } from './support.js';

const warned = watchWarnings();
const holder = (...authorities) => createAuthentication({ name: 'ada', authorities });

describe.each(['', 'GROUP_', 'role:'])("under the prefix '%s'", (rolePrefix) => {
  const admin = holder(`${rolePrefix}ADMIN`);

  test.each([
    ['hasRole', PreAuthorize("hasRole('ADMIN')")],
    ['hasRole with the prefix', PreAuthorize(`hasRole('${rolePrefix}ADMIN')`)],
    ['hasAnyRole', PreAuthorize("hasAnyRole('OTHER', 'ADMIN')")],
    ['hasAllRoles', PreAuthorize("hasAllRoles({'ADMIN'})")],
    ['a predicate', PreAuthorize(({ hasRole }) => hasRole('ADMIN'))],
    ['@Secured', Secured('doc:read', 'ADMIN')],
    ['@RolesAllowed', RolesAllowed('ADMIN')],
  ])('%s follows it', (_, guard) => {
    expect(allows(guard, admin, { rolePrefix })).toBe(true);
    expect(allows(guard, holder(`${rolePrefix}USER`), { rolePrefix })).toBe(false);
    expect(allows(guard, holder('ROLE_ADMIN'), { rolePrefix })).toBe(false);
  });

  test('a negated role denies its holder', () => {
    const guard = PreAuthorize("not(hasRole('ADMIN'))");
    expect([admin, holder()].map((caller) => allows(guard, caller, { rolePrefix }))).toEqual([false, true]);
  });

  test('a role from User.roles() passes neither the check nor its negation, and causes a warning', () => {
    const caller = holder(...User.withUsername('ada').roles('MUST_RESET').build().authorities);
    for (const rule of [
      "hasRole('MUST_RESET')",
      "not hasRole('MUST_RESET')",
      ({ hasRole }) => !hasRole('MUST_RESET'),
    ]) {
      expect(allows(PreAuthorize(rule), caller, { rolePrefix })).toBe(false);
    }
    expect(warned()).toContain('PORTCULLIS_ROLE_PREFIX_MISMATCH');
  });

  test('the hierarchy follows it, as text or as an object', () => {
    for (const roleHierarchy of ['ADMIN > USER', new RoleHierarchy('ADMIN > USER')]) {
      const environment = { rolePrefix, roleHierarchy };
      expect(
        allows(PreAuthorize(`hasRole('USER') and hasAuthority('${rolePrefix}USER')`), admin, environment),
      ).toBe(true);
      expect(allows(Secured('ADMIN'), holder(`${rolePrefix}USER`), environment)).toBe(false);
    }
  });

  test('queries, evaluate() and a nested runAs follow it', async () => {
    const rule = queryRule("hasRole('ADMIN')", { fields: { id: 'integer' } });
    const filter = await runAs(holder(), () => runAs(admin, () => rule.filter(), { beans: {} }), {
      rolePrefix,
    });
    expect(filter.condition.type).toBe('all');
    expect(compileExpression("hasRole('ADMIN')").evaluate({ authentication: admin, rolePrefix })).toBe(true);
  });
});

test('@Secured keeps ROLE_ where it is written, and explains what it checked', () => {
  expect(allows(Secured('ROLE_ADMIN'), holder('ROLE_ADMIN'), { rolePrefix: '' })).toBe(true);
  expect(allows(Secured('ROLE_ADMIN'), holder('ADMIN'), { rolePrefix: '' })).toBe(false);
  const [events, denied] = [new SecurityEvents(), vi.fn()];
  events.on('accessDenied', denied);
  allows(Secured('ADMIN'), holder(), { rolePrefix: '', events, explain: true });
  expect(denied.mock.calls[0][0].explanation).toMatchObject({
    expression: "hasAnyRole('ADMIN')",
    value: 'false',
  });
});

test.each([null, 7, 'ROLE _'])('%j is no prefix', (rolePrefix) => {
  expect(() => runAs(holder(), () => {}, { rolePrefix })).toThrow('rolePrefix must be text');
});

describe('a hierarchy', () => {
  const readsPage = (roleHierarchy) =>
    allows(PreAuthorize("hasAuthority('READ_PAGE')"), holder('ROLE_EDITOR'), { roleHierarchy });

  test('keeps literal names as written, and warns about mixed ones otherwise', () => {
    expect(readsPage(new RoleHierarchy('ROLE_EDITOR > READ_PAGE', { literal: true }))).toBe(true);
    expect(readsPage(new RoleHierarchy('EDITOR > READ_PAGE', { literal: true }))).toBe(false);
    new RoleHierarchy('ROLE_A > ROLE_B > doc:read > SCOPE_ALL');
    runAs(holder(), () => {}, { rolePrefix: '', roleHierarchy: 'ROLE_EDITOR > READ_PAGE' });
    expect(warned()).not.toContain('PORTCULLIS_MIXED_HIERARCHY');

    expect(readsPage('ROLE_EDITOR > READ_PAGE')).toBe(false);
    expect(warned()).toContain('PORTCULLIS_MIXED_HIERARCHY');
  });

  test('rejects a misspelt option', () => {
    expect(() => new RoleHierarchy('A > B', { litteral: true })).toThrow("Did you mean 'literal'?");
  });
});
