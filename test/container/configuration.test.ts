import { inspect } from 'node:util';
import { ConfigurationProperties, Inject, optional, Value, value } from 'portcullis-security/container';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { contextWith } from './support.js';

const yaml = (text, options) => contextWith({ files: { 'application.yml': text }, ...options }).properties;
const dotenv = (text) => contextWith({ files: { '.env': text } }).properties;

/** Everything that logging the failure would print. */
async function printed(work) {
  const error = await (async () => work())().then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toMatchObject({ code: 'ERR_CONFIGURATION' });
  return inspect(error, { depth: null });
}

describe('sources', () => {
  it('override each other in the documented order', () => {
    const { properties } = contextWith({
      properties: { a: 'option' },
      env: { A: 'env', B: 'env', NODE_ENV: 'production' },
      files: {
        '.env': 'B=dotenv\nC=dotenv',
        'application-eu.yaml': '{ c: eu, d: eu }',
        'application-production.yml': '{ d: production, e: production }',
        'application-dev.yml': 'f: dev',
        'application.yml': '{ e: base, f: base, profiles.active: eu }',
      },
    });
    expect([...'abcdef'].map((key) => properties.get(key))).toEqual([
      'option',
      'env',
      'dotenv',
      'eu',
      'production',
      'base',
    ]);
    expect(properties.profiles).toEqual(['production', 'eu']);
  });

  it.each(['JWT_SECRET_KEY', 'JWT_SECRETKEY', 'jwt.secretKey'])('reads %s under relaxed names', (name) => {
    const properties = yaml('jwt:\n  secret-key: file', { env: { [name]: 'env' } });
    for (const key of ['jwt.secret-key', 'jwt.secretKey']) expect(properties.get(key)).toBe('env');
  });

  it('keeps YAML values as they were typed', () => {
    const properties = yaml(
      'pin: 007\nversion: 1.10\ncountry: NO\nnothing:\nbase: &b { x: 1e3 }\ncopy: { <<: *b }',
    );
    expect(['pin', 'version', 'country', 'nothing', 'copy.x'].map((key) => properties.get(key))).toEqual([
      '007',
      '1.10',
      'NO',
      undefined,
      '1e3',
    ]);
  });

  it('replaces a list whole', () => {
    const text = 'admins: [ada, bob, eve]';
    expect(yaml(text).get('admins', Array)).toEqual(['ada', 'bob', 'eve']);
    expect(yaml(text, { env: { ADMINS: 'x, y' } }).get('admins', Array)).toEqual(['x', 'y']);
    expect(yaml(text, { env: { ADMINS_0: 'x' } }).get('admins', Array)).toEqual(['x']);
    expect(yaml(text, { properties: { admins: [] } }).get('admins', Array)).toEqual([]);
  });

  it('reads the usual forms of .env', () => {
    const properties = dotenv(
      `# note\nexport A = one # note\nB=pa#ss\nC="x\\n\\"y\\" # z"\nD='\${A}\\n'\nE="1\n2"\nF=\nG=\${NONE:-\${A}}\nH=1\nH=2`,
    );
    expect([...'abcdefgh'].map((key) => properties.get(key))).toEqual([
      'one',
      'pa#ss',
      'x\n"y" # z',
      '${A}\\n',
      '1\n2',
      '',
      'one',
      '2',
    ]);
  });

  const utf16 = (text) => Buffer.from(text, 'utf16le');
  it.each([
    ['a BOM', (text) => `\uFEFF${text}`],
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['UTF-16LE', (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
    ['UTF-16BE', (text) => utf16(`\uFEFF${text}`).swap16()],
    ['UTF-16LE with no mark', utf16],
    ['UTF-16BE with no mark', (text) => utf16(text).swap16()],
  ])('reads files with %s', (_, save) => {
    expect(yaml(save('a: |\n  Zoë\n  🔑\nb: 1\n')).get('a')).toBe('Zoë\n🔑\n');
    expect(dotenv(save('A="Zoë\n🔑"\nB=1\n')).get('a')).toBe('Zoë\n🔑');
  });

  it.each([
    ['application.yml', 'a: 1\nb: "hunter2', 'application.yml, line 2'],
    ['application.yml', 'a: hunter2: x', 'line 1'],
    ['application.yml', 'a: *hunter2', 'starts with *'],
    ['application.yml', 'a: !hunter2', 'quote a value'],
    ['application.yml', 'a: &hunter2', 'starts with &'],
    ['application.yml', 'a: {hunter2', 'line 1'],
    ['application.yml', 'a: 1\na: hunter2', 'set twice'],
    ['application.yml', 'a:\n\tb: hunter2', 'not tabs'],
    ['application.yml', 'a:\n\u00A0\u00A0b: hunter2', 'plain spaces'],
    ['application.yml', 'a: 1\n---\na: "hunter2', 'line 3'],
    ['application.yml', 'a:\u00A0hunter2\nb: 1', 'no-break space'],
    ['application.yml', 'a:\n  b:\u00A0hunter2', 'no-break space'],
    ['application.yml', 'a:\n  -\u00A0hunter2', 'no-break space'],
    ['application.yml', 'a=hunter2', "'key: value'"],
    ['application.yml', 'a-b: 1\na.b: hunter2', "also set as 'a-b'"],
    ['application.yml', 'a: &a { b: *a }', 'nested more than 32'],
    [
      'application.yml',
      `a: &a [x]\nb: &b [${'*a,'.repeat(20)}]\nc: [${'*b,'.repeat(20)}]`,
      'too many aliases',
    ],
    ['.env', 'A=1\nhunter2', '.env, line 2'],
    ['.env', 'A="hunter2', 'value of A must end at its closing quote'],
    ['.env', Buffer.from('A=1\nB=hunter2é', 'latin1'), 'line 2: the text is neither UTF-8 nor UTF-16'],
    ['.env', '#'.repeat(256 * 1024 + 1), 'larger than 256 KiB'],
  ])('refuses bad %s (%#) without quoting it', async (name, content, expected) => {
    const text = await printed(() => contextWith({ files: { [name]: content } }));
    expect(text).toContain(expected);
    expect(text).not.toContain('hunter2');
  });

  it('refuses a missing folder, twin files and a profile that is a path', () => {
    expect(() => contextWith({ directory: 'no/such/folder' })).toThrow('does not exist');
    expect(() => contextWith({ files: { 'application.yml': '', 'application.yaml': '' } })).toThrow(
      'Keep one',
    );
    expect(() => contextWith({ env: { PROFILES_ACTIVE: '../x' } })).toThrow('Profiles');
  });

  it('prints no value when logged', () => {
    expect(
      inspect(contextWith({ env: { KEY: 'hunter2' } }), { depth: null, showHidden: true }),
    ).not.toContain('hunter2');
  });
});

describe('placeholders', () => {
  it.each([
    ['${HOST}:${NONE:80}', 'db:80'],
    ['${NONE:${ALSO_NONE:http://x:1}}', 'http://x:1'],
    ['${NONE:}', ''],
    ['${KEY:own default}', 'own default'],
    ['\\${HOST}', '${HOST}'],
    ['${RAW}', 'a${b'],
  ])('expands %s', (text, expected) => {
    expect(yaml(`key: '${text}'`, { env: { HOST: 'db', RAW: 'a${b' } }).get('key')).toBe(expected);
  });

  it.each([
    ['a: ${DB_URL}', /'a' in .*application\.yml refers to DB_URL, which is not set/],
    ['a: x${hunter2}', /refers to a property/],
    ['a: x${hunter2', /with no \}/],
    ['a: ${b}\nb: ${a}', /a -> b -> a/],
    [`a: x${'${b}'.repeat(11)}\nb: x${'${c:}'.repeat(11)}`, /more than 100 placeholders/],
    [`a: x${'${b}'.repeat(11)}\nb: ${'x'.repeat(100_000)}`, /past 1 MiB/],
  ])('refuses a bad one (%#)', async (text, expected) => {
    const output = await printed(() => yaml(text).get('a'));
    expect(output).toMatch(expected);
    expect(output).not.toContain('hunter2');
  });
});

describe('@Value', () => {
  @Inject(value('name'))
  class Server {
    @Value('${server.port:8080}', Number) port;
    @Value('${hosts:a,b}', Array) hosts;
    @Value('${name}!') greeting;
    @Inject(optional(value('debug', Boolean))) debug = false;
    constructor(readonly name) {}
  }
  const serverWith = async (properties) =>
    (await contextWith({ properties }).register(Server).start()).get(Server);

  it('converts values and applies defaults', async () => {
    expect(await serverWith({ name: 'x' })).toEqual({
      name: 'x',
      port: 8080,
      hosts: ['a', 'b'],
      greeting: 'x!',
      debug: false,
    });
    expect(await serverWith({ name: 'x', server: { port: 0 }, hosts: ['c'], debug: 'yes' })).toMatchObject({
      port: 0,
      hosts: ['c'],
      debug: true,
    });
  });

  it('stops start-up for a missing value', async () => {
    await expect(serverWith({})).rejects.toThrow(
      "'name' is not set (in application.yml, or as NAME), and Server needs it",
    );
  });

  it.each(['', '0x50', '1,5', '010', '9007199254740993'])('does not take %j for a number', async (port) => {
    await expect(serverWith({ name: 'x', 'server.port': port })).rejects.toThrow(
      "'server.port' in the properties option must be a plain number",
    );
  });
});

describe('@ConfigurationProperties', () => {
  async function bind(schema, text, env = {}) {
    @ConfigurationProperties('app', schema)
    class Settings {}
    const context = contextWith({ files: { 'application.yml': text }, env });
    return { ...(await context.register(Settings).start()).get(Settings) };
  }
  const undescribed = (validate) => ({ '~standard': { version: 1, vendor: 'test', validate } });

  it('binds and converts by the shape of the schema', async () => {
    const schema = z.strictObject({
      secretKey: z.string(),
      baseURL: z.string(),
      enabled: z.boolean(),
      retries: z.number().nullable(),
      ports: z.array(z.int()),
      pool: z.object({ maxSize: z.number(), idle: z.string().default('1m') }),
      cache: z.object({ size: z.number().default(5) }),
      tls: z.object({ key: z.string() }).optional(),
      clients: z.array(z.object({ clientId: z.string(), scopes: z.array(z.string()) })),
      limits: z.record(z.string(), z.number()),
    });
    const text = `app:
      secret-key: 1234
      base-url: x
      enabled: true
      retries: 2
      clients: [{ client-id: web, scopes: [a, b] }]
      limits: { free-tier: 1, free-tier-plus: 2 }`;
    const env = {
      APP_ENABLED: 'false',
      APP_PORTS: '80, 443',
      APP_POOL_MAX_SIZE: '9',
      APP_LIMITS_FREE_TIER: '3',
      APP_UNRELATED: 'x',
    };
    expect(await bind(schema, text, env)).toEqual({
      secretKey: '1234',
      baseURL: 'x',
      enabled: false,
      retries: 2,
      ports: [80, 443],
      pool: { maxSize: 9, idle: '1m' },
      cache: { size: 5 },
      clients: [{ clientId: 'web', scopes: ['a', 'b'] }],
      limits: { 'free-tier': 3, 'free-tier-plus': 2 },
    });
  });

  it('gives text under camel-case names to a schema that has no description', async () => {
    const schema = undescribed(async (input) => ({ value: input }));
    expect(
      await bind(schema, 'app: { pool: { max-size: 1 }, tags: [a] }', {
        APP_POOL_MAX_SIZE: '2',
        APP_SECRET_KEY: 's',
      }),
    ).toEqual({ pool: { maxSize: '2' }, tags: ['a'], secretKey: 's' });
  });

  it('names the file and key of every problem', async () => {
    const schema = z.strictObject({ secret: z.string().min(32), mailHost: z.string() });
    const text = await printed(() => bind(schema, 'app: { secret: hunter2, mial: 1 }'));
    expect(text).toMatch(/'app.secret' in \S*application.yml: Too small/);
    expect(text).toContain("'app.mailHost' is not set (in application.yml, or as APP_MAIL_HOST)");
    expect(text).toContain('mial');
    expect(text).not.toContain('hunter2');
  });

  it.each([
    undescribed(({ secret }) => ({
      issues: [{ path: [{ key: 'secret' }], message: `Received "${secret}"` }],
    })),
    z.object({ secret: z.string().transform((text) => JSON.parse(text)) }),
  ])('hides a value that the schema repeats (%#)', async (schema) => {
    expect(await printed(() => bind(schema, 'app.secret: hunter2'))).not.toContain('hunter2');
  });
});
