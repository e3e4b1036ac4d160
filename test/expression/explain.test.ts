import { spawnSync } from 'node:child_process';
import { describe, expect, test, vi } from 'vitest';
import { formatDecision } from 'portcullis-security/expression';
import { createEnvironment } from '../../src/core/environment.js';
import { AccessDeniedError, createAuthentication, runAs, SecurityEvents } from '../../src/core/index.js';
import { decide } from '../../src/expression/authorize.js';
import { PostAuthorize, PreAuthorize, withGuards } from '../../src/method/index.js';
import { ada, ruleOf } from './support.js';

const decisionOf = (source, variables = {}, options = {}, authentication = ada) =>
  decide(ruleOf(source), { authentication, environment: createEnvironment(options) }, { variables });
const textOf = (...args) => formatDecision(decisionOf(...args));

test('a decision shows each sub-expression with its value', () => {
  const source = "hasRole('ADMIN') or (#doc.ownerId == principal.id and #doc.open)";
  expect(textOf(source, { doc: { ownerId: 8 } }).split('\n')).toEqual([
    'Denied to "ada" at Docs.read',
    `  ${source} → false`,
    "    hasRole('ADMIN') → false",
    '    (#doc.ownerId == principal.id and #doc.open) → false',
    '      #doc.ownerId == principal.id → false',
    '        #doc.ownerId → 8',
    '        principal.id → 7',
    '      #doc.open → not evaluated',
  ]);
});

test('it says why a rule could not be evaluated', () => {
  expect(textOf('#doc.ownerId == 7', { doc: {} })).toMatch(/#doc.ownerId → failed\n.*Cannot read 'ownerId'/);
  expect(decisionOf('1').failure).toBe('The rule returned a number, and only true grants.');
  expect(decide(ruleOf('true'), undefined, {})).toMatchObject({
    granted: false,
    failure: expect.stringContaining('runAs()'),
  });
});

test('a predicate is shown by its name', () => {
  expect(
    textOf(function isOwner() {
      return false;
    }),
  ).toContain('<isOwner> → false');
  expect(textOf(() => () => true)).toContain('<predicate> → failed');
});

test('the longest rule can be explained', () => {
  expect(decisionOf(`1${'+1'.repeat(254)} > 0`).granted).toBe(true);
  expect(textOf(`#a${'.a'.repeat(255)}`)).toContain('failed');
});

test('decide publishes nothing', () => {
  const [events, listener] = [new SecurityEvents(), vi.fn()];
  events.on('accessDenied', listener);
  expect(decisionOf('false', {}, { events }).granted).toBe(false);
  expect(listener).not.toHaveBeenCalled();
});

describe('secrets', () => {
  const secret = '918273645';
  const beans = { vault: { check: () => false, load: () => secret } };

  test.each([
    ['#password == #name', { password: secret, name: secret }],
    ['#user.apiKey == 1', { user: { apiKey: secret } }],
    ['#pin == 1', { pin: Number(secret) }],
    ['#sessionId == 1', { sessionId: secret }],
    ['#p0 == 1', { p0: Number(secret) }],
    ['#anything == 1', { anything: secret }],
    ['#user == null', { user: { name: secret } }],
    ['#values.isEmpty()', { values: [secret] }],
    ['@vault.check(#id, #token)', { id: secret, token: secret }],
    ['@vault.load()', {}],
    ['#map[#text].id', { map: {}, text: secret }],
    ['#text > 1', { text: secret }],
  ])('%s does not show one', (source, variables) => {
    const { explanation, failure } = decisionOf(source, variables, { beans });
    expect(explanation.value).toBeDefined();
    expect(JSON.stringify({ explanation, failure })).not.toContain(secret);
  });

  test("users' text is short, escaped and on one line", () => {
    const name = `x\n\u001b[2J\u202e${'y'.repeat(100)}`;
    const caller = createAuthentication({ name: 'a\nb', authorities: [] });
    const lines = textOf("#name == 'a'", { name }, {}, caller).split('\n');
    expect(lines).toHaveLength(3);
    expect(lines.join('')).not.toMatch(/[\p{Cc}\p{Cf}]|y{41}/u);
    expect(lines[2]).toContain('#name → "x\\n');
  });
});

describe('on the events of a method guard', () => {
  async function denial(explain) {
    const [events, heard, owns] = [new SecurityEvents(), [], vi.fn(async () => false)];
    events.on('accessGranted', (event) => heard.push(event));
    events.on('accessDenied', (event) => heard.push(event));
    const guarded = withGuards(
      async function read(id) {
        return id;
      },
      PreAuthorize('#id > 0'),
      PostAuthorize('@docs.owns(returnObject)'),
    );
    const error = await runAs(ada, () => guarded(8), { events, explain, beans: { docs: { owns } } }).catch(
      (thrown) => thrown,
    );
    return { heard, owns, error };
  }

  test('each rule has its own explanation, no bean runs twice, and the error holds none of it', async () => {
    const { heard, owns, error } = await denial(true);
    expect(heard.map(formatDecision)).toEqual([
      'Granted to "ada" at read\n  #id > 0 → true\n    #id → 8',
      'Denied to "ada" at read\n  @docs.owns(returnObject) → false\n    returnObject → 8',
    ]);
    expect(owns).toHaveBeenCalledOnce();
    expect(error).toStrictEqual(new AccessDeniedError());
  });

  test('it is off by default', async () => {
    const { heard } = await denial(undefined);
    expect(heard[1]).toMatchObject({ type: 'accessDenied', place: 'read', rule: '@docs.owns(returnObject)' });
    expect(heard[1]).not.toHaveProperty('explanation');
  });

  test('while it is off, no value is rendered', () => {
    const date = Object.assign(new Date(), { toJSON: vi.fn() });
    const guarded = withGuards((when) => when, PreAuthorize('#when == null'));
    for (const explain of [false, true]) {
      expect(() => runAs(ada, () => guarded(date), { explain })).toThrow(AccessDeniedError);
      expect(date.toJSON).toHaveBeenCalledTimes(Number(explain));
    }
  });
});

test('NODE_DEBUG=portcullis logs decisions and filtered items, and nothing is logged without it', () => {
  const program = `
    import { createAuthentication, runAs } from './src/core/index.ts';
    import { PostFilter, PreAuthorize, withGuards } from './src/method/index.ts';
    const rules = [PreAuthorize('isAuthenticated()'), PostFilter('filterObject.id == 1 or filterObject.open')];
    const list = withGuards(() => [{ id: 2 }, { id: 1 }], ...rules);
    console.log(JSON.stringify(runAs(createAuthentication({ name: 'ada', authorities: [] }), list)));`;
  const run = (NODE_DEBUG) =>
    spawnSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', program], {
      env: { ...process.env, NODE_DEBUG },
      encoding: 'utf8',
    });

  const { stdout, stderr } = run('portcullis');
  expect(stdout).toBe('[{"id":1}]\n');
  expect(stderr).toMatch(
    /isAuthenticated\(\) → true.*Denied.*Cannot read 'open'.*Granted.*open → not evaluated/s,
  );
  expect(run('')).toMatchObject({ stdout, stderr: '' });
});

test('rules with the same text are each explained', () => {
  for (let twin = 0; twin < 2; twin++)
    expect(textOf('isAuthenticated()')).toContain('isAuthenticated() → true');
});
