import 'reflect-metadata';
import { describe, expect, test, vi } from 'vitest';
import {
  AccessDeniedError,
  Around,
  AuthenticationError,
  ConfigurationError,
  createAuthentication,
  PermitAll,
  PostAuthorize,
  PreAuthorize,
  PreFilter,
  RolesAllowed,
  runAs,
  Secured,
  SecurityEvents,
  ServiceError,
  withGuards,
} from 'portcullis-security';
import { createEnvironment } from '../../src/core/environment.js';
import { tieEnvironment, withPathVariables } from '../../src/method/call-context.js';
import { checkEntry, guardsOfClass } from '../../src/method/inspect.js';
import { expectPathVariables } from '../../src/method/path-variables.js';
import { asAda, asRoot } from './callers.js';

const IsAdmin = PreAuthorize("hasRole('ADMIN')");

describe('rules typical of Spring applications', () => {
  const beans = {
    documentSecurity: {
      isInSameDepartment: async (id) => id === 1,
      isOwner: async (id, user) => id >= 2 && user === 7,
      canModify: async (id) => id === 2,
    },
    articleSecurity: { isAuthor: async (authentication, id) => authentication.name === 'ada' && id === 1 },
  };
  const permissionEvaluator = {
    hasPermission: async (authentication, user, permission) => user.id === 7 && permission === 'WRITE',
  };
  const manager = createAuthentication({ name: 'max', authorities: ['ROLE_MANAGER'], principal: { id: 9 } });
  const asManager = (work, environment) => runAs(manager, work, environment);

  class Service {
    @PreAuthorize("hasRole('ADMIN') or #userId == authentication.principal.id")
    async profile(userId) {
      return userId;
    }
    @PreAuthorize(
      "hasRole('ADMIN') or (hasRole('MANAGER') and @documentSecurity.isInSameDepartment(#id, principal.id)) or (@documentSecurity.isOwner(#id, principal.id) and @documentSecurity.canModify(#id))",
    )
    async edit(id) {
      return id;
    }
    @PreAuthorize("hasRole('ADMIN') or @articleSecurity.isAuthor(authentication, #id)")
    async publish(id) {
      return id;
    }
    @PostAuthorize("returnObject.owner == authentication.name or hasRole('ADMIN')")
    async load(doc) {
      return doc;
    }
    @PreAuthorize("hasPermission(#user, 'WRITE')")
    async update(user) {
      return user;
    }
  }

  test.each([
    ['profile', asAda, '7', '07'],
    ['edit', asAda, 2, 3],
    ['edit', asManager, 1, 2],
    ['publish', asAda, 1, 2],
    ['load', asAda, { owner: 'ada' }, { owner: 'bob' }],
    ['update', asAda, { id: 7 }, { id: 8 }],
  ])('%s', async (method, as, allowed, refused) => {
    const call = (argument) => as(() => new Service()[method](argument), { beans, permissionEvaluator });
    expect(await call(allowed)).toBe(allowed);
    await expect(call(refused)).rejects.toThrow(AccessDeniedError);
  });
});

describe('@Secured and @RolesAllowed', () => {
  const allows = (guard, ...authorities) => {
    const guarded = withGuards(() => true, guard);
    try {
      return runAs(createAuthentication({ name: 'x', authorities }), guarded, {
        roleHierarchy: 'ADMIN > USER',
      });
    } catch (error) {
      if (error instanceof AccessDeniedError) return false;
      throw error;
    }
  };

  test('take any of their names, with or without the prefix, through the hierarchy', () => {
    for (const Guard of [Secured, RolesAllowed]) {
      expect(allows(Guard('OTHER', 'USER'), 'ROLE_ADMIN')).toBe(true);
      expect(allows(Guard(['ROLE_USER']), 'ROLE_USER')).toBe(true);
      expect(allows(Guard('ADMIN'), 'ROLE_USER')).toBe(false);
    }
  });

  test('only @Secured takes an authority that is no role', () => {
    expect(allows(Secured("o'brien", 'doc:read'), 'doc:read')).toBe(true);
    expect(allows(RolesAllowed('doc:read'), 'doc:read')).toBe(false);
  });

  test("a bare authority does not pass for the role of @Secured('ADMIN')", () => {
    expect(allows(Secured('ADMIN'), 'ADMIN')).toBe(false);
  });
});

describe('onDenied', () => {
  test('replaces a denial with a fallback, after the event and without running the body', () => {
    const [body, events, listener] = [vi.fn(), new SecurityEvents(), vi.fn()];
    events.on('accessDenied', listener);
    const onDenied = ({ error, args }) => [error.status, ...args];
    expect(asAda(() => withGuards(body, PreAuthorize('denyAll', { onDenied }))('x'), { events })).toEqual([
      403,
      'x',
    ]);
    expect(listener).toHaveBeenCalledOnce();
    expect(body).not.toHaveBeenCalled();
  });

  test('masks a result, which later guards then judge', async () => {
    const Masked = PostAuthorize("hasRole('ADMIN')", {
      onDenied: async ({ returnObject }) => `${returnObject[0]}***`,
    });
    const email = withGuards(
      async () => 'ada@example.com',
      Masked,
      PostAuthorize("returnObject.endsWith('*')"),
    );
    expect(await asAda(email)).toBe('a***');
    await expect(asRoot(email)).rejects.toThrow(AccessDeniedError);
  });

  test('is not asked to mask a result that was never made', () => {
    const onDenied = vi.fn();
    expect(withGuards(() => 'secret', PostAuthorize('true', { onDenied }))).toThrow(AuthenticationError);
    expect(onDenied).not.toHaveBeenCalled();
  });

  test("answers an async denial, but not a failure, another guard's denial or the body's", async () => {
    const options = { onDenied: () => 'fallback' };
    const run = (body, ...guards) => asAda(withGuards(body, ...guards));
    const inner = withGuards(async () => {}, IsAdmin);
    expect(
      await run(
        async () => {},
        PreAuthorize(async () => false, options),
      ),
    ).toBe('fallback');
    await expect(
      run(
        async () => {},
        PreAuthorize(() => Promise.reject(new Error()), options),
      ),
    ).rejects.toThrow(ServiceError);
    await expect(
      run(
        async () => {},
        PreAuthorize(async () => true, options),
        IsAdmin,
      ),
    ).rejects.toThrow(AccessDeniedError);
    await expect(run(() => inner(), PostAuthorize('true', options))).rejects.toThrow(AccessDeniedError);
  });
});

describe('sync and async', () => {
  test('an async method rejects, and never throws', async () => {
    await expect(withGuards(async () => {}, IsAdmin)()).rejects.toThrow(AuthenticationError);
  });

  test('a promise that a plain function returns is awaited before it is judged', async () => {
    const load = withGuards(
      (owner) => Promise.resolve({ owner }),
      PostAuthorize(async ({ returnObject }) => returnObject.owner === 'ada'),
    );
    expect(await asAda(() => load('ada'))).toEqual({ owner: 'ada' });
    await expect(asAda(() => load('bob'))).rejects.toThrow(AccessDeniedError);
  });

  test('{ async: true } lets a plain function wait', async () => {
    const guarded = withGuards(
      () => Promise.resolve(1),
      PreAuthorize(async () => true, { async: true }),
    );
    expect(await asAda(guarded)).toBe(1);
  });

  test('a rejection that a sync method cannot wait for runs no body and is not left unhandled', () => {
    const body = vi.fn();
    expect(() =>
      asAda(
        withGuards(
          body,
          PreAuthorize(() => Promise.reject(new Error())),
        ),
      ),
    ).toThrow(ConfigurationError);
    expect(body).not.toHaveBeenCalled();
  });

  test('callers whose rules wait at the same time stay apart', async () => {
    const read = withGuards(async (id) => id, PreAuthorize('#id == principal.id and #id == principal.id'));
    const results = await Promise.allSettled([
      asAda(() => read(Promise.resolve(7))),
      asRoot(() => read(Promise.resolve(7))),
    ]);
    expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
  });
});

test("@PermitAll leaves the class's guards of the result in force", () => {
  @IsAdmin
  @PostAuthorize('returnObject')
  class Docs {
    @PermitAll echo(value) {
      return value;
    }
  }
  expect(asAda(() => new Docs().echo(true))).toBe(true);
  expect(() => asAda(() => new Docs().echo(false))).toThrow(AccessDeniedError);
});

test('a denial is 401 only where logging in could change the answer', () => {
  const call = (flags, guard) => () =>
    runAs(
      createAuthentication({ name: 'x', authorities: [], ...flags }),
      withGuards(() => {}, guard),
    );
  expect(call({ anonymous: true }, IsAdmin)).toThrow(AuthenticationError);
  expect(call({ rememberMe: true }, PreAuthorize('isFullyAuthenticated()'))).toThrow(AuthenticationError);
  expect(call({ rememberMe: true }, IsAdmin)).toThrow(AccessDeniedError);
});

test.each(['null', '1', "'true'", '{true}', 'not principal.absent'])(
  'a rule that gives %s denies',
  (rule) => {
    const body = vi.fn();
    expect(() => asAda(withGuards(body, PreAuthorize(rule)))).toThrow(AccessDeniedError);
    expect(body).not.toHaveBeenCalled();
  },
);

test('runAs serves timers and queue consumers, and ends with its work', async () => {
  const purge = withGuards(() => 'purged', IsAdmin);
  const later = () => new Promise((resolve) => setTimeout(resolve)).then(purge);
  const [job, other] = await Promise.allSettled([asRoot(later), asAda(later)]);
  expect([job.value, other.reason.status]).toEqual(['purged', 403]);
  expect(purge).toThrow(AuthenticationError);
});

test('a decorator that answers by itself is guarded above and below the guard, even if it drops `this`', () => {
  const Cached = (method) => {
    let result;
    return () => (result ??= method());
  };
  class Reports {
    @IsAdmin @Cached below() {
      return 'secret';
    }
    @Cached @IsAdmin above() {
      return 'secret';
    }
  }
  const reports = new Reports();
  asRoot(() => [reports.below(), reports.above()]);
  expect(() => asAda(() => reports.below())).toThrow(AccessDeniedError);
  expect(() => asAda(() => reports.above())).toThrow(AccessDeniedError);
});

test("the body's own error passes through untouched", () => {
  const error = new Error('mine');
  const guarded = withGuards(() => {
    throw error;
  }, PostAuthorize('true'));
  expect(() => asAda(guarded)).toThrow(error);
});

test('a rule reads the receiver as this, and a private method can be guarded', () => {
  class Account {
    constructor(ownerId) {
      this.ownerId = ownerId;
    }
    @PreAuthorize('this.ownerId == principal.id') #close() {
      return 'closed';
    }
    close() {
      return this.#close();
    }
  }
  expect(asAda(() => new Account(7).close())).toBe('closed');
  expect(() => asAda(() => new Account(8).close())).toThrow(AccessDeniedError);
  expect(guardsOfClass(Account).map(({ rule }) => rule.place)).toEqual(['Account.#close']);
});

test('a wrapper keeps what frameworks read, and guarding a function twice leaves the first alone', () => {
  async function handler(_req, _res) {}
  Reflect.defineMetadata('path', '/docs', handler);
  const once = withGuards(handler, PreAuthorize('true'));
  withGuards(once, PreAuthorize('#_req == 1'));
  expect([once.name, once.length, once.constructor.name]).toEqual(['handler', 2, 'AsyncFunction']);
  expect(Reflect.getMetadata('path', once)).toBe('/docs');
  return expect(asAda(once)).resolves.toBeUndefined();
});

describe('@Around', () => {
  test('nests from top to bottom, and can change arguments and result', () => {
    @Around(({ name, proceed }) => `${name}(${proceed()})`)
    class Sums {
      base = 1;
      @Around(({ proceed }) => proceed() * 10)
      @Around(({ target, args, proceed }) => proceed([args[0] + target.base]))
      add(amount) {
        return this.base + amount;
      }
    }
    expect(new Sums().add(1)).toBe('add(30)');
  });

  test('cannot answer a caller whom a guard refuses', () => {
    const cached = withGuards(
      () => {},
      Around(() => 'cached'),
      IsAdmin,
    );
    expect(asRoot(cached)).toBe('cached');
    expect(() => asAda(cached)).toThrow(AccessDeniedError);
  });
});

test.each([
  [() => PreAuthorize(undefined), 'needs an expression or a predicate'],
  [() => PreAuthorize('true', { param: [] }), "Did you mean 'params'"],
  [() => PreAuthorize('true', { params: 'id' }), 'must be a list of names'],
  [() => PreAuthorize('true', { onDenied: null }), 'must be a function'],
  [() => PreAuthorize('true', { async: 'yes' }), 'true or false'],
  [() => PreFilter('true', { onDenied() {} }), "no option 'onDenied'"],
  [() => Secured(), 'one or more names'],
  [() => RolesAllowed("hasRole('ADMIN')"), 'use @PreAuthorize'],
  [() => Around(), 'needs a function'],
  [() => withGuards(() => {}), 'a function and its guards'],
  [() => withGuards(() => {}, PreAuthorize), 'a function and its guards'],
  [
    () =>
      withGuards(
        () => {},
        () => false,
      ),
    'a function and its guards',
  ],
  [
    () =>
      withGuards(
        () => {},
        IsAdmin,
        () => false,
      ),
    'a function and its guards',
  ],
  [() => PreAuthorize(() => {}, { kind: 'method' }), "no option 'kind'"],
  [() => withGuards(function load() {}, PreAuthorize('hasRole(')), /^load: Expected a value/],
  [() => withGuards(() => {}, PreAuthorize('returnObject.open')), 'only in @PostAuthorize'],
  [() => withGuards(() => {}, PreAuthorize("hasIpAddress('::1')")), 'only in URL rules'],
  [() => withGuards(function* () {}, PostAuthorize('true')), 'Use @PostFilter'],
  [() => IsAdmin(class {}.prototype, 'method', 0), 'cannot be enforced'],
  [() => IsAdmin(class {}, undefined, 0), 'cannot be enforced on a parameter'],
  [() => IsAdmin(() => {}, { kind: 'method', name: 'old' }), 'TypeScript 5.2'],
])('a mistake is refused at declaration: %s', (declare, message) => {
  expect(declare).toThrow(ConfigurationError);
  expect(declare).toThrow(message);
});

describe('for containers and controllers', () => {
  test('a tied environment serves only where the context brings none', () => {
    class Jobs {
      @PreAuthorize('@gate.isOpen()') run() {}
    }
    const jobs = new Jobs();
    tieEnvironment(jobs, createEnvironment({ beans: { gate: { isOpen: () => true } } }));
    asAda(() => jobs.run());
    expect(() => asAda(() => jobs.run(), { beans: { gate: { isOpen: () => false } } })).toThrow(
      AccessDeniedError,
    );
    expect(() => asAda(() => new Jobs().run())).toThrow('no such bean');
  });

  test('checkEntry refuses as the call would, without making it', async () => {
    const [body, owns] = [vi.fn(), vi.fn(async (id) => id === '7')];
    @IsAdmin
    class Controller {
      @expectPathVariables('@Route') @PreAuthorize('@docs.owns(#id)') async update() {
        body();
      }
    }
    const controller = new Controller();
    const check = (id, target = controller) =>
      asAda(async () => withPathVariables(controller, { id }, () => checkEntry(target, 'update', [])), {
        beans: { docs: { owns } },
      });
    await check('7');
    await expect(check('8')).rejects.toThrow(AccessDeniedError);
    await expect(check('7', new Controller())).rejects.toThrow('no parameter or path variable');
    expect([owns.mock.calls.length, body.mock.calls.length]).toEqual([2, 0]);
  });
});
