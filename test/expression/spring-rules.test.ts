import {
  ConfigurationError,
  createAuthentication,
  defineRuleFunctions,
  defineRuleTypes,
  PreAuthorize,
  runAs,
  withGuards,
} from 'portcullis-security';
import { compileExpression, ExpressionEvaluationError } from 'portcullis-security/expression';
import { queryRule } from 'portcullis-security/query';
import { describe, expect, test, vi } from 'vitest';
import { ROOT_FUNCTIONS } from '../../src/expression/root.js';
import { ada, allows, evaluate, ruleOf, watchWarnings } from './support.js';

const warned = watchWarnings();

describe('T()', () => {
  enum Level {
    READ = 1,
    EDITOR = 2,
  }
  class Masks {
    static WRITE = { mask: 2 };
    static make = () => 1;
    static get SECRET() {
      return 1;
    }
  }
  const types = { Level, Masks };

  test.each([
    ['T(com.acme.Level).READ', 1],
    ['T(com.acme.Acl$Level).EDITOR + T(Level).READ', 3],
    ['T(Masks).WRITE.mask', 2],
    ['hasRole(T(Level).EDITOR.name())', true],
    ['{1, 2}.?[#this == T(Level).READ]', [1]],
  ])('%s', (source, value) => {
    expect(compileExpression(source, { types }).evaluate({ authentication: ada })).toEqual(value);
  });

  test.each([
    ...[
      'T(Level)',
      "T(Level)['READ']",
      'T(Masks).make()',
      'T(Masks).make',
      'T(Masks).SECRET',
      'T(Masks).name',
    ],
    ...[
      'T(Masks).prototype',
      'T(Level).constructor',
      'T(Level).__proto__',
      'T(constructor).name',
      'T(process).env',
    ],
  ])('%s is refused', (source) => {
    expect(() => ruleOf(`${source} != null`, { types })).toThrow(ConfigurationError);
  });

  test('a guard and a query take types, and a misspelt constant is named', async () => {
    const guard = PreAuthorize('#p0 == T(com.acme.Level).READ', { types });
    expect([1, 2].map((level) => allows(guard, ada, {}, level))).toEqual([true, false]);
    const rule = queryRule('filterObject.level == T(Level).EDITOR', { fields: { level: 'integer' }, types });
    expect((await runAs(ada, () => rule.filter())).condition.values).toEqual([2]);
    expect(() => ruleOf('#a == T(Level).REED', { types })).toThrow("Did you mean 'Level.READ'?");
  });

  test('each app has its own values', () => {
    expect(() => ruleOf('#a == T(Plan).FREE')).toThrow('defineRuleTypes()');
    const appTypes = defineRuleTypes({ Plan: { FREE: 0 } });
    const guard = PreAuthorize('#p0 == T(Plan).FREE');
    expect(allows(guard, ada, { types: appTypes }, 0)).toBe(true);
    expect(allows(guard, ada, { types: { Plan: { FREE: 1 } }, explain: true }, 0)).toBe(false);
    expect(() => allows(guard, ada, {}, null)).toThrow('this app has no such constant');
  });
});

test('hasPermission hands on numbers and objects', () => {
  const permissionEvaluator = {
    hasPermission: (_, doc, wanted) => wanted.mask === 2,
    hasPermissionById: (_, id, type, mask) => mask === 16,
  };
  const check = (rule, value) => allows(PreAuthorize(rule), ada, { permissionEvaluator }, value);
  expect([check("hasPermission(#p0, 'Doc', 16)", 1), check("hasPermission(#p0, 'Doc', 8)", 1)]).toEqual([
    true,
    false,
  ]);
  expect([{ mask: 2 }, { mask: 1 }, null].map((value) => check('hasPermission(1, #p0)', value))).toEqual([
    true,
    false,
    false,
  ]);
});

describe('split()', () => {
  test.each([
    ['a,b', ',', ['a', 'b']],
    [',a,,b,,', ',', ['', 'a', '', 'b']],
    ['', ',', ['']],
    [',', ',', []],
    ['a.b', '\\.', ['a', 'b']],
    ['a::b', '::', ['a', 'b']],
    ['a , b;c', '\\s*[,;]\\s*', ['a', 'b', 'c']],
    ['a  b', '\\s+', ['a', 'b']],
  ])("'%s' at '%s'", (text, separator, parts) => {
    expect(evaluate(`#text.split('${separator}')`, { text })).toEqual(parts);
  });

  test.each([
    ['a', '.'],
    ['a', '|'],
    ['a', ''],
    ['a', '(a+)+b'],
    ['a', '[z-a]'],
    [' '.repeat(1001), '\\s*,'],
  ])('fails for a pattern that would mislead or stall (%#)', (text, separator) => {
    expect(() => evaluate('#text.split(#separator)', { text, separator })).toThrow(ExpressionEvaluationError);
  });
});

describe('a rule that can never succeed', () => {
  test.each([
    ["'a,b'.explode(',').contains(#a)", 'cannot call explode() on a string'],
    ["hasRole('A') and authentication.name.matches('a.*')", 'cannot call matches()'],
    ['authentication.authorities.stream().count() > 0 or permitAll', 'cannot call stream() on a list'],
    ["not 'a,b'.split(',', 2).isEmpty()", 'wrong number of arguments'],
    ["authentication.name.split('.')[0] == #a", "Write '\\.' for a dot"],
    ["hasPermission(#id, 7, 'read')", 'Expected a string'],
    ['hasPermission(#id, null)', 'cannot be null'],
    ['hasAnyRole(#a, 7)', 'Expected a string'],
    ["#a ? '1' < 2 : 1 / 0 == 1", 'Cannot'],
    [`'a'.nope()${' and #a'.repeat(200)}`, 'cannot call nope()'],
  ])('is refused (%#)', (source, reason) => {
    expect(() => ruleOf(source)).toThrow('Docs.read: This rule can never succeed.');
    expect(() => ruleOf(source)).toThrow(reason);
  });

  test('is told from one that can', () => {
    for (const source of [
      'denyAll',
      'false',
      '#a.explode()',
      "'a,b'.split(',').contains(#a)",
      'authentication.getName().empty',
    ])
      ruleOf(source);
    expect(warned()).toEqual([]);
    expect(allows(PreAuthorize("hasRole('USER') or 'a'.nope()"))).toBe(true);
    ruleOf("'ADMIN'");

    expect(warned()).toEqual(Array(2).fill('PORTCULLIS_DEAD_RULE'));
  });
});

describe('scopes', () => {
  const reader = createAuthentication({ name: 'ada', authorities: ['SCOPE_read', 'write'] });

  test.each([
    ["hasScope('read')", true],
    ["hasScope('write')", false],
    ["#oauth2.hasScope('read')", true],
    ["#oauth2.hasScope('write')", false],
    ["hasAnyScope('write', 'read') and #oauth2.hasAnyScope('write', 'read')", true],
    ["#oauth2.hasAnyScope('write', 'admin')", false],
  ])('%s', (rule, granted) => {
    expect(allows(PreAuthorize(rule), reader)).toBe(granted);
  });

  test('another method of #oauth2 gets advice that fits', () => {
    expect(() => allows(PreAuthorize('#oauth2.isClient()'))).toThrow('read authentication.claims');
    expect(() => ruleOf('#oauth2.isClient()', { variables: [] })).toThrow('read authentication.claims');
  });

  test("the app's own hasScope and #oauth2 stay in force", () => {
    const own = { hasScope: () => false };
    expect(allows(PreAuthorize("hasScope('read', 'more')", { functions: own }), reader)).toBe(false);
    expect(allows(PreAuthorize("hasScope('read')"), reader, { functions: own })).toBe(false);
    expect(evaluate("#oauth2.hasScope('read')", { oauth2: own }, { authentication: reader })).toBe(false);
    const method = withGuards((oauth2) => oauth2, PreAuthorize("#oauth2.hasScope('read')"));
    expect(() => runAs(reader, () => method(own))).toThrow('denied');
    expect(ruleOf("#tokens.?[hasScope('read')].empty").variables).toEqual(['tokens']);
  });
});

describe('functions of the whole app', () => {
  test('are declared once, and each app has its own', () => {
    expect(() => ruleOf('isSelf(#a)')).toThrow('defineRuleFunctions()');
    const functions = defineRuleFunctions({
      isSelf: ({ authentication }, name) => authentication.name === name,
    });
    const guard = PreAuthorize('isSelf(#p0)');
    expect(['ada', 'bob'].map((name) => allows(guard, ada, { functions }, name))).toEqual([true, false]);
    expect(allows(guard, ada, { functions: { isSelf: () => false } }, 'ada')).toBe(false);
    expect(() => allows(PreAuthorize('not isSelf(#p0)'), ada, {}, 'ada')).toThrow(
      'this app has no such function',
    );
    expect(() => ruleOf('isSlef(#a)')).toThrow("Did you mean 'isSelf'?");
  });

  test("give way to a guard's own", () => {
    const functions = defineRuleFunctions({ isOpen: vi.fn(() => true) });
    expect(allows(PreAuthorize('isOpen()', { functions: { isOpen: () => false } }), ada, { functions })).toBe(
      false,
    );
    expect(functions.isOpen).not.toHaveBeenCalled();
  });

  test('cannot look for the row in a query', async () => {
    const functions = defineRuleFunctions({ isUnlocked: ({ filterObject }) => !filterObject?.locked });
    const rule = queryRule('isUnlocked()', { fields: { id: 'integer' } });
    await expect(runAs(ada, () => rule.filter(), { functions })).rejects.toThrow('reads filterObject');
  });

  test.each([...ROOT_FUNCTIONS.keys()])('cannot replace %s', (name) => {
    expect(() => defineRuleFunctions({ [name]: () => true })).toThrow('is built in');
  });
});
