import { hashSync } from 'bcryptjs';
import express from 'express';
import {
  BCryptPasswordEncoder,
  createAuthentication,
  httpSecurity,
  InMemoryUserDetailsManager,
  PermitAll,
  PreAuthorize,
  RoleHierarchy,
  runAs,
} from 'portcullis-security';
import {
  AuthenticationProvider,
  Bean,
  Component,
  Configuration,
  EnableWebSecurity,
  EventListener,
  HttpSecurity,
  Inject,
  lazy,
  Order,
  PasswordEncoder,
  PermissionEvaluator,
  PostConstruct,
  PreDestroy,
  Provides,
  Scope,
  SecurityFilterChain,
  Service,
  UserDetailsService,
  WebSecurity,
} from 'portcullis-security/container';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { serve } from '../support/http.js';
import { basic, testUsers } from '../support/users.js';
import { contextWith, start } from './support.js';

let warn;
beforeEach(() => void (warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined)));
afterEach(() => warn.mockRestore());

@EnableWebSecurity
class Bare {}

@Configuration
class Users {
  @Bean(InMemoryUserDetailsManager)
  accountStore() {
    return testUsers();
  }
  @Bean(RoleHierarchy)
  hierarchy() {
    return new RoleHierarchy('ADMIN > USER');
  }
}

function chainWith(rule) {
  @EnableWebSecurity()
  class Chain {
    @Bean(SecurityFilterChain)
    @Inject(HttpSecurity)
    api(http) {
      return http
        .httpBasic()
        .authorizeHttpRequests((auth) => auth.anyRequest().access(rule))
        .build();
    }
  }
  return Chain;
}

async function statusIn(context) {
  const { send } = await serve(express().use(context.get(WebSecurity), (_req, res) => res.end()));
  return async (request, path = '/') => (await send(path, request)).status;
}

describe('with nothing configured', () => {
  it('every route needs the password that is printed once', async () => {
    const status = await statusIn(await start(Bare));
    await start(Bare);
    const passwords = warn.mock.calls.map(([line]) => line.split(' ').at(-1));
    expect(passwords).toHaveLength(2);
    expect(await status({}, '/any/path')).toBe(401);
    expect(await status(basic('user', passwords[1]))).toBe(401);
    expect(await status(basic('user', passwords[0]))).toBe(200);
  });

  it.each([
    { env: { NODE_ENV: 'production' } },
    { env: { NODE_ENV: 'production' }, profiles: ['eu'] },
    { env: { NODE_ENV: 'production,eu' }, profiles: ['eu'] },
    { env: { PROFILES_ACTIVE: 'prod' }, profiles: ['eu'] },
    { profiles: ['prod'] },
    { files: { '.env': 'NODE_ENV=production' } },
  ])('production refuses to start: %j', async (options) => {
    await expect(contextWith(options).register(Bare).start()).rejects.toThrow(
      'In production, it creates no default user',
    );
    expect(warn).not.toHaveBeenCalled();
  });

  it("production refuses to start where the env option hides the process's NODE_ENV", async () => {
    vi.stubEnv('NODE_ENV', 'production');
    onTestFinished(() => void vi.unstubAllEnvs());
    await expect(contextWith({ env: {} }).register(Bare).start()).rejects.toThrow(
      'In production, it creates no default user',
    );
  });

  it('but users, those log in, in production too', async () => {
    const status = await statusIn(
      await contextWith({ profiles: ['production'] })
        .register(Bare, Users)
        .start(),
    );
    expect([await status({}), await status(basic('bob'))]).toEqual([401, 200]);
    expect(warn).not.toHaveBeenCalled();
  });
});

describe('spring.security.user', () => {
  const user = { name: 'ada', password: 'typed in the file', roles: 'ADMIN' };
  const startWith = (classes, changes = {}, env = {}) =>
    contextWith({ env, properties: { 'spring.security.user': { ...user, ...changes } } })
      .register(...classes)
      .start();

  it('sets the development user, and prints no password', async () => {
    const status = await statusIn(await startWith([Bare]));
    expect([await status(basic('ada', user.password)), await status(basic('user', user.password))]).toEqual([
      200, 401,
    ]);
    expect(warn).not.toHaveBeenCalled();
  });

  it("serves the app's own chain, with its roles", async () => {
    const classes = [Bare, chainWith("hasRole('ADMIN')")];
    const admin = await statusIn(await startWith(classes, { password: `{noop}${user.password}` }));
    const other = await statusIn(await startWith(classes, { roles: 'USER' }));
    expect([await admin(basic('ada', user.password)), await other(basic('ada', user.password))]).toEqual([
      200, 403,
    ]);
  });

  it('takes a hash as a hash', async () => {
    const password = `{bcrypt}${hashSync(user.password, 4)}`;
    const status = await statusIn(await startWith([Bare], { password }));
    expect([await status(basic('ada', password)), await status(basic('ada', user.password))]).toEqual([
      401, 200,
    ]);
  });

  it('is no way in beside real users, or in production', async () => {
    const status = await statusIn(await startWith([Bare, Users]));
    expect(await status(basic('ada', user.password))).toBe(401);
    await expect(startWith([Bare], {}, { SPRING_PROFILES_ACTIVE: 'prod' })).rejects.toThrow(
      'In production, it creates no default user',
    );
  });
});

describe('a chain finds', () => {
  it('the hierarchy, the evaluator and the beans of its rules, and its listeners', async () => {
    @Component
    @Provides(PermissionEvaluator)
    class Permissions {
      hasPermission({ name }) {
        return name === 'ada';
      }
    }
    @Service
    class Hours {
      heard = [];
      @PostConstruct
      async load() {}
      isOpen() {
        return true;
      }
      @EventListener('authenticationSuccess', 'accessDenied')
      hear({ type, authentication }) {
        this.heard.push(`${type} ${authentication.name}`);
      }
    }
    const context = await start(
      chainWith("hasRole('USER') and @hours.isOpen() and hasPermission('x', 'read')"),
      Users,
      Permissions,
      Hours,
    );
    const status = await statusIn(context);
    expect([await status(basic('ada')), await status(basic('bob'))]).toEqual([200, 403]);
    expect(context.get(Hours).heard).toEqual([
      'authenticationSuccess ada',
      'authenticationSuccess bob',
      'accessDenied bob',
    ]);
  });

  it('a user service and an encoder by their methods, and a provider only by its token', async () => {
    @Service
    @Inject(lazy(WebSecurity))
    class Accounts {
      constructor(public security) {}
      loadUserByUsername(username) {
        return { username, password: 'terces', authorities: [] };
      }
      authenticate() {
        return createAuthentication({ name: 'anyone', authorities: [] });
      }
    }
    @Component
    class Reversing {
      async encode(raw) {
        return [...raw].reverse().join('');
      }
      async matches(raw, encoded) {
        return (await this.encode(raw)) === encoded;
      }
    }
    @Component
    @Provides(AuthenticationProvider)
    class Directory {
      authenticate({ password }) {
        return password === 'ldap' ? createAuthentication({ name: 'x', authorities: [] }) : null;
      }
    }
    const context = await start(Bare, Accounts, Reversing, Directory);
    const status = await statusIn(context);
    for (const [password, expected] of [
      ['secret', 200],
      ['ldap', 200],
      ['wrong', 401],
    ])
      expect(await status(basic('ada', password))).toBe(expected);
    await context.get(Accounts).security.revokeUser('ada');
  });

  it('an override', async () => {
    const context = contextWith()
      .register(Bare, Users)
      .override(UserDetailsService, { loadUserByUsername: () => null });
    expect(await (await statusIn(await context.start()))(basic('ada'))).toBe(401);
  });

  it('its place among the chains by @Order', async () => {
    @Configuration
    class Open {
      @Bean(SecurityFilterChain)
      @Order(1)
      @Inject(HttpSecurity)
      async webSecurity(http) {
        return http
          .securityMatcher('/open/**')
          .authorizeHttpRequests((auth) => auth.anyRequest().permitAll())
          .build();
      }
    }
    const status = await statusIn(await start(chainWith('authenticated'), Open, Users));
    expect([await status({}, '/open/a'), await status({}, '/closed')]).toEqual([200, 401]);
  });
});

describe('start-up refuses', () => {
  @Component
  class Owners {
    owns() {
      return true;
    }
  }
  @Component
  @Scope('request')
  class Visit extends Owners {}

  it.each([
    ['@owner.owns()', "uses @owner, but there is no such bean. Did you mean 'owners'?"],
    ['@owners.own()', 'calls @owners.own(), but that bean has no such method'],
    ['@visit.own()', 'calls @visit.own(), but that bean has no such method'],
    ["hasPermission('x', 'read')", 'Put @Provides(PermissionEvaluator) on a bean'],
  ])('the rule %s', async (rule, message) => {
    class Guarded {
      @PreAuthorize(rule)
      remove() {}
    }
    @Configuration
    class Factory {
      @Bean
      untyped() {
        return new Guarded();
      }
    }
    await expect(start(Bare, Users, Owners, Visit, Guarded)).rejects.toThrow(message);
    await expect(start(Bare, Users, Owners, Visit, Factory)).rejects.toThrow(message);
    await expect(start(chainWith(rule), Users, Owners, Visit)).rejects.toThrow(
      rule === '@owner.owns()' ? 'no such bean' : message,
    );
    await start(chainWith('@visit.owns()'), Users, Visit);
  });

  it.each([
    [SecurityFilterChain, (http) => http.build()],
    [UserDetailsService, testUsers],
    [PasswordEncoder, () => new BCryptPasswordEncoder(4)],
    [RoleHierarchy, () => new RoleHierarchy()],
  ])('a bean that the wiring would overlook (%#)', async (type, make) => {
    @EnableWebSecurity
    class Untyped {
      @Bean
      @Inject(HttpSecurity)
      made(http) {
        return make(http);
      }
    }
    await expect(start(Untyped)).rejects.toThrow(
      `Untyped.made() returns a ${type.name}, but does not declare that type`,
    );
  });

  it.each([PostConstruct, PreDestroy, EventListener('accessDenied')])(
    'a guarded callback (%#)',
    async (callback) => {
      @PreAuthorize("hasRole('ADMIN')")
      class Closed {
        @callback
        run() {}
      }
      @PreAuthorize("hasRole('ADMIN')")
      class Opened {
        @callback
        @PermitAll
        run() {}
      }
      await expect(start(Closed)).rejects.toThrow('Closed.run() is called by the container');
      await (await start(Opened)).close();
    },
  );

  it('a chain that is cut off from the context', async () => {
    @EnableWebSecurity
    class Detached {
      @Bean(SecurityFilterChain)
      chain() {
        return httpSecurity().build();
      }
    }
    await expect(start(Detached)).rejects.toThrow('Build it from @Inject(HttpSecurity)');
  });

  it('WebSecurity without @EnableWebSecurity', async () => {
    const context = await start(Users);
    expect(() => context.get(WebSecurity)).toThrow('Put @EnableWebSecurity on a registered class');
  });
});

it("gives a job's guards the beans, hierarchy and listeners of their own context", async () => {
  const admin = createAuthentication({ name: 'job', authorities: ['ROLE_ADMIN'] });
  @Service
  class Reports {
    denials = 0;
    isDue() {
      return true;
    }
    @PreAuthorize("hasRole('USER') and @reports.isDue()")
    send() {
      return 'sent';
    }
    @EventListener('accessDenied')
    count() {
      this.denials++;
    }
  }
  @Service
  @Inject(Reports)
  class Seeder {
    constructor(private reports) {}
    @PostConstruct
    seed() {
      runAs(admin, () => this.reports.send());
    }
  }
  const [ranked, flat] = [
    (await start(Seeder, Reports, Users)).get(Reports),
    (await start(Reports)).get(Reports),
  ];
  expect(runAs(admin, () => ranked.send())).toBe('sent');
  expect(() => runAs(admin, () => flat.send())).toThrow('Access is denied');
  expect([ranked.denials, flat.denials]).toEqual([0, 1]);
});
