// Each case is a rule from the "Externalized Configuration" and "Profiles" chapters of Spring Boot's reference.
import { homedir } from 'node:os';
import {
  Bytes,
  ConfigurationProperties,
  Inject,
  Milliseconds,
  Profile,
  value,
} from 'portcullis-security/container';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { recordWarnings } from '../support/warnings.js';
import { contextWith, folderWith } from './support.js';

const load = (files, env = {}, options = {}) => contextWith({ files, env, ...options }).properties;
const yaml = (text, env?, options?) => load({ 'application.yml': text }, env, options);
const PROD = { SPRING_PROFILES_ACTIVE: 'prod' };

/** Each file sets its own key and those of the files before it, which must all win over it. */
function expectOrder(names, extra = {}, env = {}) {
  const files = { ...extra };
  names.forEach((name, at) => {
    files[name] = [extra[name] ?? '', ...names.map((_, key) => `k${key}: ${name}`).slice(0, at + 1)].join(
      '\n',
    );
  });
  const properties = load(files, env);
  expect(names.map((_, key) => properties.get(`k${key}`))).toEqual(names);
}

describe('profiles', () => {
  it.each([
    ['', PROD, ['prod']],
    ['spring.profiles.active: dev', PROD, ['prod']],
    ['profiles.active: dev', PROD, ['prod']],
    ['spring.profiles.active: dev', { PROFILES_ACTIVE: 'prod' }, ['prod']],
    ['spring: { profiles: { active: [a, b] } }', { NODE_ENV: 'production' }, ['production', 'a', 'b']],
    ['spring.profiles.active: ${STAGE:a}', { STAGE: 'b' }, ['b']],
    ['spring.profiles.include: common', PROD, ['common', 'prod']],
    ['spring.profiles.group: { prod: "db, mq", db: [pool, prod] }', PROD, ['prod', 'db', 'pool', 'mq']],
  ])('%j with %j activates %j', (text, env, profiles) => {
    expect(yaml(text, env).profiles).toEqual(profiles);
  });

  it('uses the default profile only while none is active', () => {
    const files = { 'application-default.yml': 'a: default', 'application-local.yml': 'a: local' };
    expect(load(files).get('a')).toBe('default');
    expect(load(files).matchesProfiles('default')).toBe(true);
    expect(load(files, { SPRING_PROFILES_DEFAULT: 'local' }).get('a')).toBe('local');
    for (const env of [PROD, { NODE_ENV: 'production' }]) expect(load(files, env).get('a')).toBeUndefined();
  });

  it('warns when the profiles option replaces production, and additionalProfiles keeps it', async () => {
    @Profile('!production')
    class Backdoor {}
    const warnings = recordWarnings();
    const env = { NODE_ENV: 'production' };
    const context = await contextWith({ env, additionalProfiles: ['eu'] })
      .register(Backdoor)
      .start();
    expect([context.properties.profiles, context.hasBean('backdoor')]).toEqual([['eu', 'production'], false]);
    load({}, env, { profiles: ['production', 'eu'] });
    load({}, { NODE_ENV: 'test' }, { profiles: ['eu'] });
    expect(warnings).toEqual([]);
    load({}, env, { profiles: ['eu'] });
    expect(warnings).toEqual(['PORTCULLIS_PRODUCTION_PROFILE_REPLACED']);
  });

  it('warns when a profile misses its configuration by its spelling', () => {
    const warnings = recordWarnings();
    load({ 'application-EU.yml': '' }, {}, { profiles: ['EU'] });
    expect(warnings).toEqual([]);
    load({ 'application-prod.yml': '' }, {}, { profiles: ['prod.'] });
    yaml('spring.config.activate.on-profile: prod', {}, { profiles: ['PROD'] });
    expect(warnings).toEqual(['PORTCULLIS_PROFILE_SPELLING', 'PORTCULLIS_PROFILE_SPELLING']);
  });

  it('warns when a file activates dev in production', () => {
    const warnings = recordWarnings();
    yaml('spring.profiles.active: dev');
    expect(warnings).toEqual([]);
    yaml('spring.profiles.active: dev', { NODE_ENV: 'production' });
    expect(warnings).toEqual(['PORTCULLIS_DEVELOPMENT_PROFILE']);
  });
});

describe('files override each other', () => {
  it('by profile, then by folder, then by format', () => {
    const names = [
      'application-live.yml',
      'config/application-prod.yml',
      'application-prod.properties',
      'config/b/application.yml',
      'config/a/application.yml',
      'config/application.yaml',
      'application.properties',
      'application.yml',
    ];
    expectOrder(names, {}, { SPRING_PROFILES_ACTIVE: 'prod,live' });
  });

  it('by import: later ones win, and all win over the importer', () => {
    const imports = {
      'application.yml': 'spring.config.import: [classpath:a.yml, "optional:none.yml", "file:./sub/b[.yml]"]',
      'sub/b': 'spring.config.import: c.properties, ../a.yml',
    };
    expectOrder(
      ['application-prod.yml', 'a-prod.yml', 'sub/c.properties', 'sub/b', 'a.yml', 'application.yml'],
      imports,
      PROD,
    );
  });

  it.each([
    ['cfg/,ext/', ['ext/application-live.yml', 'ext/application-prod.yml', 'cfg/application-live.yml']],
    ['cfg/;ext/', ['ext/application-live.yml', 'cfg/application-live.yml', 'ext/application-prod.yml']],
  ])('by spring.config.location=%s', (SPRING_CONFIG_LOCATION, names) => {
    const env = { SPRING_CONFIG_LOCATION, SPRING_PROFILES_ACTIVE: 'prod,live' };
    expectOrder(names, { 'application.yml': 'not: [valid' }, env);
  });

  it('by additional location, under another name', () => {
    expectOrder(
      ['ext/shop.yml', 'shop.yml'],
      {},
      { SPRING_CONFIG_NAME: 'shop', SPRING_CONFIG_ADDITIONALLOCATION: 'ext/' },
    );
  });

  it('and lose to SPRING_APPLICATION_JSON', () => {
    expect(yaml('a.b: 1', { A_B: '2', SPRING_APPLICATION_JSON: '{"a":{"b":3}}' }).get('a.b')).toBe('3');
  });
});

it('imports a tree of secrets', () => {
  const secrets = folderWith({
    'db/password': 'a${b\n',
    'jwt.secret': 's',
    '..data/x': '1',
    'store.p12': Buffer.from([1, 255]),
  });
  const properties = yaml('spring.config.import: configtree:${SECRETS}/\ndb.password: dev', {
    SECRETS: secrets,
  });
  expect(['db.password', 'jwt.secret', 'data.x'].map((key) => properties.get(key))).toEqual([
    'a${b',
    's',
    undefined,
  ]);
});

describe('documents', () => {
  const condition = 'spring.config.activate.on-profile';
  it.each([
    ['application.yml', '---'],
    ['application.properties', '#---'],
    ['application.properties', '!---'],
  ])('of %s, split by %s, apply by profile', (name, separator) => {
    const text = [
      'a: first',
      'a: second',
      `${condition}: eu & !dev\na: eu`,
      `${condition}: x, y\na: xy`,
    ].join(`\n${separator}\n`);
    const under = (...profiles) => load({ [name]: text }, {}, { profiles }).get('a');
    expect([under(), under('eu'), under('eu', 'dev'), under('eu', 'y')]).toEqual([
      'second',
      'eu',
      'second',
      'xy',
    ]);
  });

  it('apply by profile when alone, and import nothing while inactive', () => {
    const text = `${condition}: dev\npassword: dev\nspring.config.import: missing.yml`;
    expect(yaml(text, PROD).get('password')).toBeUndefined();
    expect(() => yaml(text, { NODE_ENV: 'dev' })).toThrow('put optional: before it');
  });

  it('apply on Kubernetes', () => {
    const text = 'spring.config.activate.on-cloud-platform: kubernetes\na: 1';
    const env = { KUBERNETES_SERVICE_HOST: 'h', KUBERNETES_SERVICE_PORT: '1' };
    expect([yaml(text).get('a'), yaml(text, env).get('a')]).toEqual([undefined, '1']);
  });

  it.each([
    [{ 'application.yml': 'spring.profiles: dev' }, 'Write spring.config.activate.on-profile'],
    [{ 'application.yml': 'spring.config.activate.on-profiles: dev' }, 'is not a condition'],
    [{ 'application.yml': `${condition}:` }, 'takes a profile expression'],
    [{ 'application.yml': `${condition}: a & b | c` }, 'Use parentheses'],
    [{ 'application.yml': `${condition}: a\nspring.profiles.include: b` }, 'spring.profiles.group'],
    [{ 'application-prod.yml': 'spring.profiles.active: b' }, 'cannot be set for one profile only'],
    [{ 'application.yml': 'spring.config.activate.on-cloud-platform: heroku' }, 'only kubernetes'],
    [
      { 'application.yml': 'spring.config.import: optional:vault://u:hunter2@h' },
      /^(?!.*hunter2).*has a vault: location/,
    ],
    [{ 'application.yml': 'spring.config.import: a.json' }, 'add a hint'],
    [{ 'application.yml': 'a: 1\nv: @project.version@' }, /line 2: .*@project.version@ is a Maven/],
    [{ 'application.yml': 'a: @hunter2@' }, /^(?!.*hunter2).*quote a value/],
  ])('are rejected: %j', (files, message) => {
    expect(() => load(files, PROD)).toThrow(message);
  });
});

describe('values', () => {
  it.each(['', '~', 'null'])('are cleared by %j in a profile', (empty) => {
    const properties = load(
      {
        'application.yml': 'password: dev\nadmins: [ada]\nport: 1\nmail: { host: h }',
        'application-prod.yml': ['password', 'admins', 'port', 'mail']
          .map((key) => `${key}: ${empty}`)
          .join('\n'),
      },
      PROD,
    );
    expect([
      properties.get('password'),
      properties.get('admins', Array),
      properties.get('port', Number),
      properties.get('mail.host'),
    ]).toEqual(['', [], undefined, 'h']);
  });

  it.each([
    ['${random.uuid}', /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/],
    ['${random.value}', /^[\da-f]{32}$/],
    ['${random.long}', /^-?\d+$/],
    ['${random.int(10)}', /^\d$/],
    ['${random.int[1024,1025]}', /^1024$/],
    ['${random.value}-${random.value}', /^(\w+)-(?!\1)/],
    ['${url.${STAGE:eu}}', /^europe$/],
    ['x${NONE:#{null}}', /^x$/],
  ])('fill %s, the same for each reader', (text, expected) => {
    const properties = yaml(`a: '${text}'\nb: \${a}\nurl.eu: europe`);
    expect(properties.get('a')).toMatch(expected);
    expect(properties.get('b')).toBe(properties.get('a'));
  });

  it('draws again for another context', () => {
    expect(yaml('a: ${random.uuid}').get('a')).not.toBe(yaml('a: ${random.uuid}').get('a'));
  });

  async function injected(expression, type?) {
    @Inject(value(expression, type))
    class Reader {
      constructor(readonly got) {}
    }
    const files = { 'application.yml': 'absent: ${NONE:#{null}}\nlist: [a, b]\nttl: PT15M' };
    return (await contextWith({ files }).register(Reader).start()).get(Reader).got;
  }

  it.each([
    ['${user.home}', String, homedir()],
    ['${NONE:#{null}}', Number, undefined],
    ['${absent}', String, undefined],
    ['${list:#{null}}', Array, ['a', 'b']],
    ['${ttl}', Milliseconds, 900_000],
    ['${max:10MB}', Bytes, 10_485_760],
  ])('inject %s', async (expression, type, expected) => {
    expect(await injected(expression, type)).toEqual(expected);
  });

  it.each([
    ["#{'${ttl}'.split(',')}", String, 'only #{null} is supported'],
    ['${max:10 apples}', Bytes, "'@Value' in Reader must be a size"],
    ['${wait:30}', Milliseconds, 'must be a duration with a unit'],
    ['${random.int(0)}', Number, 'above its minimum'],
  ])('reject %s', async (expression, type, message) => {
    await expect(injected(expression, type)).rejects.toThrow(message);
  });

  it('bind from a .properties file', async () => {
    const schema = z.object({
      maxSize: z.string().transform(Bytes),
      clients: z.array(z.object({ id: z.int() })),
      hosts: z.record(z.string(), z.string()),
      token: z.string().optional(),
    });
    @ConfigurationProperties('app', schema)
    class Settings {}
    const text = 'app.max-size=1KB\napp.clients[0].id=7\napp.hosts[a.example]=x\napp.token=${NONE:#{null}}';
    const context = await contextWith({ files: { 'application.properties': text } })
      .register(Settings)
      .start();
    expect({ ...context.get(Settings) }).toEqual({
      maxSize: 1024,
      clients: [{ id: 7 }],
      hosts: { 'a.example': 'x' },
    });
  });

  it('name an unfilled Maven token', () => {
    const file = (text) => load({ 'application.properties': text });
    expect(() => file('spring.profiles.active=@activatedProperties@')).toThrow('@activatedProperties@');
    expect(() => yaml('spring.profiles.active: "@env@"')).toThrow('@env@ is a Maven');
    expect(() => file('a=@jwt.secret@\nb=${a}').get('b')).toThrow('@jwt.secret@');
    expect(file('a=@unused@\nb=1').get('b')).toBe('1');
    const warnings = recordWarnings();
    expect(yaml('a: "@kept@"').get('a')).toBe('@kept@');
    expect(warnings).toEqual(['PORTCULLIS_UNFILLED_TOKEN']);
  });
});
