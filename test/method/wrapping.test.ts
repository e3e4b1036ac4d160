import { afterEach, expect, test, vi } from 'vitest';
import { AccessDeniedError, Around, PostAuthorize, PreAuthorize, runAs } from 'portcullis-security';
import { EXPRESS_VERSIONS, serve } from '../support/http.js';
import { as, securityWithNamedCallers } from '../support/users.js';
import { asAda, asRoot, root } from './callers.js';
import { foreign, Logged } from './dialects/support.js';

const IsAdmin = PreAuthorize("hasRole('ADMIN')");

afterEach(() => vi.restoreAllMocks());

function warnings() {
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  return () => emit.mock.calls.map(([message, { code }]) => `${code} ${message}`);
}

const Caught = (answer) =>
  foreign(
    (method) =>
      async function (...args) {
        return method.apply(this, args).catch(() => answer);
      },
  );

test('a decorator that answers a denial with a value causes a warning, and one that only handles it does not', async () => {
  const emitted = warnings();
  class Handlers {
    @Caught(undefined) @IsAdmin async handled() {}
    @Caught('fallback') @IsAdmin async answered() {}
    @Caught('failed') @PostAuthorize('false') async broken() {
      throw new Error('of the method');
    }
  }
  const handlers = new Handlers();
  const answers = asAda(() => Promise.all([handlers.handled(), handlers.answered(), handlers.broken()]));
  expect(await answers).toEqual([undefined, 'fallback', 'failed']);
  expect(emitted()).toEqual([expect.stringMatching(/^PORTCULLIS_DENIAL_SWALLOWED .*Handlers\.answered/)]);
});

test.each([
  [{}, 403],
  [{ rethrowCaughtDenials: false }, 200],
])('under strict(%j), a cache that serves stale copies after a denial gets %i', async (checks, status) => {
  let stale;
  const StaleIfError = foreign(
    (method) =>
      async function () {
        stale = await method.call(this).then(JSON.stringify, () => stale);
        return JSON.parse(stale);
      },
  );
  class Payroll {
    @StaleIfError @IsAdmin async totals() {
      return { sum: 7 };
    }
  }
  const app = EXPRESS_VERSIONS[1]
    .express()
    .set('env', 'test')
    .use(securityWithNamedCallers().strict(checks).build());
  const { send } = await serve(app.use(async (_req, res) => res.json(await new Payroll().totals())));
  expect((await send('/', as('root', 'ROLE_ADMIN'))).body).toEqual({ sum: 7 });
  expect((await send('/', as('ada'))).status).toBe(status);
});

test('a decorator above the guard of a #private method causes a warning', () => {
  const emitted = warnings();
  class Vault {
    @Logged @IsAdmin #above() {}
    @IsAdmin @Logged #below() {}
    open() {
      return [this.#above(), this.#below()];
    }
  }
  asRoot(() => new Vault().open());
  expect(emitted()).toEqual([expect.stringMatching(/^PORTCULLIS_GUARD_NOT_OUTERMOST Vault\.#above/)]);
});

test("a reference to a decorator's wrapper that was taken before the class was sealed causes a warning", () => {
  const emitted = warnings();
  class Early {
    @Logged @IsAdmin read() {}
  }
  const { read } = Early.prototype;
  const early = new Early();
  asRoot(() => early.read());
  expect(emitted()).toEqual([]);
  asRoot(() => read.call(early));
  expect(emitted()).toEqual([expect.stringMatching(/^PORTCULLIS_GUARD_NOT_OUTERMOST Early\.read/)]);
});

test('a decorator above the guard may change the caller', async () => {
  const AsSystem = foreign(
    (method) =>
      async function () {
        await Promise.resolve();
        return runAs(root, () => method.call(this));
      },
  );
  class Jobs {
    @AsSystem @IsAdmin async run() {
      return 'ran';
    }
  }
  expect(await asAda(() => new Jobs().run())).toBe('ran');
});

test('a query builder passes a decorator and its guard without being run', () => {
  const query = { then: vi.fn() };
  class Rows {
    @Logged @IsAdmin select() {
      return query;
    }
  }
  expect(asRoot(() => new Rows().select())).toBe(query);
  expect(query.then).not.toHaveBeenCalled();
});

test('an async generator below a decorator is checked once, when it is read', async () => {
  const rule = vi.fn(({ authentication }) => authentication.name === 'root');
  class Feed {
    @Logged @PreAuthorize(rule) async *items() {
      yield 1;
    }
  }
  expect((await asRoot(() => new Feed().items()).next()).value).toBe(1);
  await expect(asAda(() => new Feed().items()).next()).rejects.toThrow(AccessDeniedError);
  expect(rule).toHaveBeenCalledTimes(2);
});

test("a test's stub of a guarded method stays a stub, and the guard returns with the method", () => {
  class Docs {
    @IsAdmin read() {}
  }
  new Docs();
  const stub = vi.spyOn(Docs.prototype, 'read').mockReturnValue('stubbed');
  expect(new Docs().read()).toBe('stubbed');
  stub.mockRestore();
  expect(() => asAda(() => new Docs().read())).toThrow(AccessDeniedError);
});

test('guards of the call and of the result both run above a decorator that has a guard below it', () => {
  class Docs {
    @IsAdmin @PostAuthorize("returnObject != 'draft'") @Logged @PreAuthorize('true') read(text) {
      return text;
    }
  }
  expect(asRoot(() => new Docs().read('final'))).toBe('final');
  expect(() => asAda(() => new Docs().read('final'))).toThrow(AccessDeniedError);
  expect(() => asRoot(() => new Docs().read('draft'))).toThrow(AccessDeniedError);
});

test('advice runs both above and below a decorator on a method without guards', () => {
  const Tagged = (tag) => Around(({ proceed }) => `${tag}(${proceed()})`);
  class Docs {
    @Tagged('outer') @Logged @Tagged('inner') read() {
      return 'text';
    }
  }
  expect(new Docs().read()).toBe('outer(inner(text))');
});

test('a decorator may return something other than a promise for an async method', async () => {
  const AsTask = foreign(
    (method) =>
      function () {
        return { done: method.call(this) };
      },
  );
  class Jobs {
    @AsTask @IsAdmin async run() {
      return 'ran';
    }
  }
  expect(await asRoot(() => new Jobs().run()).done).toBe('ran');
});

test("a denial that a cache catches from another method does not excuse the cached method's guard", () => {
  warnings();
  class Metrics {
    @Logged @IsAdmin countHit() {}
  }
  const { countHit } = Metrics.prototype;
  const metrics = new Metrics();
  const Prefilled = foreign(() => () => {
    expect(() => countHit.call(metrics)).toThrow(AccessDeniedError);
    return 'secret';
  });
  class Reports {
    @Prefilled @IsAdmin totals() {}
  }
  expect(() => asAda(() => new Reports().totals())).toThrow(AccessDeniedError);
});
