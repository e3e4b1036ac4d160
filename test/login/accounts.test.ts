import { inspect } from 'node:util';
import express from 'express';
import {
  BadCredentialsError,
  createAuthentication,
  guard,
  httpSecurity,
  InMemoryUserDetailsManager,
} from 'portcullis-security';
import { queryRule } from 'portcullis-security/query';
import { withAnonymousUser } from 'portcullis-security/testing';
import { describe, expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { recordEvents } from '../support/site.js';
import {
  as,
  basic,
  encoder,
  PASSWORD,
  securityWithNamedCallers,
  securityWithUsers,
} from '../support/users.js';
import { recordWarnings } from '../support/warnings.js';

const ada = { username: 'ada', password: await encoder.encode(PASSWORD), authorities: [] };
const ok = (_req, res) => res.end();

async function answerTo(user, configure = (builder) => builder) {
  const security = configure(securityWithUsers({ loadUserByUsername: () => user }))
    .httpBasic()
    .build();
  const { send } = await serve(express().set('env', 'test').use(security, ok));
  const { status, body } = await send('/', basic(user.username));
  return body?.code ?? status;
}

describe('account flags', () => {
  class Entity {
    #enabled;
    constructor(enabled) {
      Object.assign(this, ada);
      this.#enabled = enabled;
    }
    isEnabled() {
      return this.#enabled;
    }
  }

  test.each([
    [{ disabled: true }, 'ERR_ACCOUNT_DISABLED'],
    [{ is_disabled: 1 }, 'ERR_ACCOUNT_DISABLED'],
    [{ isEnabled: false }, 'ERR_ACCOUNT_DISABLED'],
    [{ isEnabled: async () => true }, 'ERR_ACCOUNT_DISABLED'],
    [{ disabled: Buffer.of(1) }, 'ERR_ACCOUNT_DISABLED'],
    [{ accountLocked: true }, 'ERR_ACCOUNT_LOCKED'],
    [{ isAccountNonLocked: () => false }, 'ERR_ACCOUNT_LOCKED'],
    [{ account_non_expired: false }, 'ERR_ACCOUNT_EXPIRED'],
    [{ credentialsExpired: 't' }, 'ERR_CREDENTIALS_EXPIRED'],
    [{ disabled: false, is_disabled: null, accountLocked: 0, isDisabled: () => false }, 200],
    [
      { enabled: Buffer.of(1), accountNonLocked: Buffer.from('true'), password: Buffer.from(ada.password) },
      200,
    ],
  ])('%o gives %s', async (flags, answer) => {
    expect(await answerTo({ ...ada, ...flags })).toBe(answer);
  });

  test('may be methods of a class', async () => {
    expect([await answerTo(new Entity(false)), await answerTo(new Entity(true))]).toEqual([
      'ERR_ACCOUNT_DISABLED',
      200,
    ]);
  });

  test('of a doubtful name warn once, and are an error under strict()', async () => {
    const warnings = recordWarnings();
    const inactive = { ...ada, isActive: false };
    expect([await answerTo(inactive), await answerTo(inactive), warnings]).toEqual([
      200,
      200,
      ['PORTCULLIS_ACCOUNT_FLAG'],
    ]);
    const strictly = (fields, lifted) => answerTo({ ...ada, ...fields }, (builder) => builder.strict(lifted));
    for (const fields of [{ isActive: false }, { banned: false }, { enabled: true, deleted_at: new Date() }])
      expect(await strictly(fields)).toBe(500);
    expect(await strictly({ isActive: true, enabled: true })).toBe(200);
    expect(await strictly({ banned: true }, { checkAccountFlags: false })).toBe(200);
  });
});

describe('wrong codes through a custom provider', () => {
  const provider = {
    authenticate({ code }) {
      if (code === undefined) return null;
      if (code !== 'right') throw new BadCredentialsError();
      return createAuthentication({ name: 'ada', authorities: [] });
    },
  };
  const managerOf = () => securityWithUsers().authenticationProvider(provider).build().authenticationManager;
  const statusOf = (login) =>
    login.then(
      () => 200,
      ({ status }) => status,
    );

  test.each([{ username: 'ada' }, { email: 'ada@example.com' }, { address: '192.0.2.1' }])(
    'are throttled for %j',
    async (who) => {
      const manager = managerOf();
      for (let count = 0; count < 40; count++)
        await statusOf(manager.authenticate({ ...who, code: String(count) }));
      expect(await statusOf(manager.authenticate({ ...who, code: 'right' }))).toBe(429);
    },
  );

  test.each([{ password: 'wrong' }, { bearerToken: 'stale', code: 'wrong' }])(
    'count against an email when they come with %j',
    async (guess) => {
      const manager = managerOf();
      const attempt = () => statusOf(manager.authenticate({ email: 'ada@example.com', ...guess }));
      for (let count = 0; count < 40; count++) await attempt();
      expect(await attempt()).toBe(429);
    },
  );

  test('are not forgiven by a right password, and do not block it', async () => {
    const manager = managerOf();
    const who = { username: 'ada', address: '192.0.2.1' };
    for (let count = 0; count < 10; count++) {
      await statusOf(manager.authenticate({ ...who, code: 'wrong' }));
      expect(await statusOf(manager.authenticate({ ...who, password: PASSWORD }))).toBe(200);
    }
    expect(await statusOf(manager.authenticate({ ...who, code: 'right' }))).toBe(429);
  });
});

describe('events', () => {
  class Model {
    constructor(fields, hidden) {
      Object.assign(this, fields);
      Object.defineProperty(this, 'hidden', { value: hidden });
    }
    toJSON() {
      return Object.fromEntries(Object.entries(this).filter(([name]) => !this.hidden.includes(name)));
    }
  }

  async function eventsOf(builder, rule) {
    const security = builder.httpBasic().explain().build();
    const events = recordEvents(security, 'authenticationSuccess', 'accessGranted', 'accessDenied');
    const { send } = await serve(express().use(security, guard(rule), guard('denyAll')));
    await send('/', basic('ada'));
    expect(events.map(({ type }) => type)).toEqual([
      'authenticationSuccess',
      'accessGranted',
      'accessGranted',
      'accessDenied',
    ]);
    return inspect(events, { depth: null, showHidden: true });
  }

  test('leave out what toJSON hides and what is named like a secret, which rules can still read', async () => {
    const profile = new Model({ city: 'London', answer: 'SECRET-1' }, ['answer']);
    const fields = {
      resetToken: 'SECRET-2',
      totp_secret: 'SECRET-3',
      maidenWord: 'SECRET-4',
      keys: [{ value: 'SECRET-5' }],
      resettoken: 'SECRET-6',
      TOTPSecret: 'SECRET-7',
    };
    const user = new Model({ ...ada, ...fields, profile, tokenVersion: 4711 }, ['maidenWord', 'password']);
    const shown = await eventsOf(
      securityWithUsers({ loadUserByUsername: () => user }),
      'principal.maidenWord.length() == 8',
    );
    expect(shown).not.toContain('SECRET');
    expect(shown).toMatch(/London[^]*4711/);
  });

  test('leave out what toJSON removes from a nested object, blanks or masks', async () => {
    const user = {
      ...ada,
      mfa: { label: 'phone', answer: 'SECRET-1' },
      ssn: 'SECRET-2',
      card: 'SECRET-3',
      answers: { first: 'SECRET-4' },
      toJSON: () => ({ ...ada, mfa: { label: 'phone' }, ssn: undefined, card: '****', answers: null }),
    };
    const shown = await eventsOf(securityWithUsers({ loadUserByUsername: () => user }), 'permitAll');
    expect(shown).not.toContain('SECRET');
    expect(shown).toContain('phone');
  });

  test("leave out the password in a provider's principal", async () => {
    const principal = { firm: 'acme', password: 'SECRET-1', account: { apiKey: 'SECRET-2' } };
    const provider = {
      authenticate: () => createAuthentication({ name: 'ada', authorities: [], principal }),
    };
    const shown = await eventsOf(httpSecurity().authenticationProvider(provider), 'permitAll');
    expect(shown).not.toContain('SECRET');
    expect(shown).toContain('acme');
  });
});

describe('the name anonymousUser', () => {
  class Policy {
    admits(name) {
      return name !== 'anonymousUser';
    }
  }

  async function statusesOf(rule) {
    const guest = 'anonymousUser';
    const byName = new Map([guest, 'ada'].map((name) => [name, true]));
    const security = securityWithNamedCallers()
      .beans({ owners: { guest, barred: [guest], names: [guest, 'ada'], byName, policy: new Policy() } })
      .authorizeHttpRequests((auth) => auth.anyRequest().permitAll())
      .build();
    const { send } = await serve(express().use(security).get('/u/:name', guard(rule), ok));
    return [(await send('/u/anonymousUser')).status, (await send('/u/ada', as('ada'))).status];
  }

  test.each([
    '#name == authentication.name',
    'not (authentication.getName() != #name)',
    "authentication['name'].equals(#name)",
    '#name.toLowerCase() == authentication.name.toLowerCase()',
    '{#name}.contains(authentication.name)',
    "authentication.name != 'anonymousUser'",
    "#name == (#name.length() > 0 ? authentication.name : '')",
    '#name == authentication.name.substring(0)',
    '@owners.byName[authentication.name] == true',
    '!@owners.barred.contains(authentication.name)',
    'authentication.name != @owners.guest',
    '@owners.barred.contains(authentication.name) ? false : true',
    '@owners.barred.contains(authentication.name) == false',
    '@owners.policy.admits(authentication.name)',
    '#name == authentication.name ? true : false',
    '@owners.barred.?[#this == #root.authentication.name].isEmpty()',
    '@owners.names.?[#this == #root.authentication.name].size() > 0',
  ])('does not get an anonymous caller past %s', async (rule) => {
    expect(await statusesOf(rule)).toEqual([401, 200]);
  });

  test.each([
    ['filterObject.owner == authentication.name', false],
    ['filterObject.owner != authentication.name', true],
  ])('is in the query for %s: %s', async (rule, isNamed) => {
    const query = queryRule(rule, { fields: { owner: 'string' } });
    const filter = await withAnonymousUser(() => query.filter());
    expect(JSON.stringify(filter.toSql('sqlite')).includes('anonymousUser')).toBe(isNamed);
  });

  test('cannot be registered, and cannot log in', async () => {
    const user = { ...ada, username: 'AnonymousUser' };
    expect(() => new InMemoryUserDetailsManager().createUser(user)).toThrow('reserved');
    expect(await answerTo(user)).toBe('ERR_ACCOUNT_GONE');
    const provider = { authenticate: () => createAuthentication({ name: 'anonymousUser', authorities: [] }) };
    expect(await answerTo(ada, (builder) => builder.authenticationProvider(provider))).toBe(
      'ERR_BAD_CREDENTIALS',
    );
  });
});
