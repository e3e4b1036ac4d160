import { describe, expect, test } from 'vitest';
import {
  AccessDeniedError,
  Around,
  PostAuthorize,
  PostFilter,
  PreAuthorize,
  PreFilter,
} from 'portcullis-security';
import { recordWarnings } from '../support/warnings.js';
import { asAda, asRoot } from './callers.js';
import { foreign } from './dialects/support.js';
import { Memoized } from './dialects/wrapping.js';

const IsAdmin = PreAuthorize("hasRole('ADMIN')");
const IsOwn = PreAuthorize('#p0 == authentication.name');
const RootForAdmins = PreAuthorize("#p0 != 'root' or hasRole('ADMIN')");
const HEADING = 'Statement of account '.repeat(10);

const Changed = (change) =>
  foreign(
    (method) =>
      function (argument) {
        return method.call(this, change(argument));
      },
  );
const Trimmed = Changed((text) => text.trim());
const CachedIn = (cache) =>
  foreign(
    (method) =>
      function (name) {
        if (!cache.has(name)) cache.set(name, method.call(this, name));
        return cache.get(name);
      },
  );
const OrElse = foreign(
  (method) =>
    function (answer) {
      try {
        return method.call(this);
      } catch {
        return answer;
      }
    },
);

describe('a decorator that catches a denial', () => {
  test.each([
    ['an object', { sum: 7 }, { sum: 0 }],
    ['a text', 'secret', 'closed'],
    ['a long text', `${HEADING}secret`, `${HEADING}closed`],
    ['a number', 7, '7'],
    ['a bigint', 7n, '7'],
    ['true', true, 'true'],
  ])('may answer with a fallback, but not with %s that another caller got', (_, secret, fallback) => {
    recordWarnings();
    class Reports {
      @OrElse @IsAdmin totals() {
        return secret;
      }
    }
    const reports = new Reports();
    expect(asRoot(() => reports.totals())).toBe(secret);
    expect(asAda(() => reports.totals(fallback))).toBe(fallback);
    expect(() => asAda(() => reports.totals(secret))).toThrow(AccessDeniedError);
  });
});

test.each([null, false, 0, ''])(
  'a decorator may answer a denial with %j, though it was a result too',
  (empty) => {
    recordWarnings();
    class Reports {
      @OrElse @IsAdmin totals() {
        return empty;
      }
    }
    const reports = new Reports();
    asRoot(() => reports.totals());
    expect(asAda(() => reports.totals(empty))).toBe(empty);
  },
);

describe('a cache below a decorator that changes the arguments', () => {
  const shared = { plan: 'free' };

  test.each([
    ['different objects', (name) => ({ name })],
    ['long texts that begin alike', (name) => HEADING + name.padEnd(10)],
    ['the same object', () => shared],
    ['the same value', () => true],
  ])('keeps apart two callers who got %s', (_, resultFor) => {
    class Accounts {
      @Trimmed @Memoized @IsOwn load(name) {
        return resultFor(name);
      }
    }
    const accounts = new Accounts();
    asRoot(() => accounts.load(' root '));
    asAda(() => accounts.load(' ada '));
    expect(asAda(() => accounts.load(' ada '))).toEqual(resultFor('ada'));
    for (const name of ['root', ' root '])
      expect(() => asAda(() => accounts.load(name))).toThrow(AccessDeniedError);
  });

  test.each([
    ['unchanged', ['root']],
    ['more', [' ada ', 'root']],
  ])('keeps apart an equal result of a call with %s arguments', (_, rootArgs) => {
    const Cached = foreign((method) => {
      const cache = new Map();
      return function (...args) {
        const names = args.map((name) => name.trim());
        if (!cache.has(names.join())) cache.set(names.join(), method.apply(this, names));
        return cache.get(names.join());
      };
    });
    class Accounts {
      @Cached @PreAuthorize(({ args, authentication }) => args.at(-1) === authentication.name) isOverdrawn() {
        return true;
      }
    }
    const accounts = new Accounts();
    asRoot(() => accounts.isOverdrawn(...rootArgs));
    asAda(() => accounts.isOverdrawn(' ada '));
    expect(() => asAda(() => accounts.isOverdrawn(...rootArgs))).toThrow(AccessDeniedError);
  });

  test('a result that the same arguments produce twice still identifies them', () => {
    const cache = new Map();
    class Accounts {
      @Trimmed @CachedIn(cache) @IsOwn isOverdrawn() {
        return true;
      }
    }
    const accounts = new Accounts();
    asAda(() => accounts.isOverdrawn(' ada '));
    cache.clear();
    asAda(() => accounts.isOverdrawn(' ada '));
    expect(asAda(() => accounts.isOverdrawn('ada  '))).toBe(true);
    expect(() => asRoot(() => accounts.isOverdrawn('ada  '))).toThrow(AccessDeniedError);
  });

  test('a result stays shared when one of its callers computes it again', () => {
    const cache = new Map();
    class Accounts {
      @Trimmed @CachedIn(cache) @IsOwn isOverdrawn() {
        return true;
      }
    }
    const accounts = new Accounts();
    asRoot(() => accounts.isOverdrawn('root'));
    asAda(() => accounts.isOverdrawn(' ada '));
    cache.delete('ada');
    asAda(() => accounts.isOverdrawn(' ada '));
    expect(() => asAda(() => accounts.isOverdrawn(' root '))).toThrow(AccessDeniedError);
  });

  test.each([
    ['@PreAuthorize', PreAuthorize],
    ['@PostAuthorize', PostAuthorize],
  ])('%s checks the changed arguments on a hit, however they were spelled', (_, Guard) => {
    class Accounts {
      @Trimmed @Memoized @Guard("#p0 != 'root' or hasRole('ADMIN')") load(name) {
        return HEADING + name;
      }
    }
    const accounts = new Accounts();
    asRoot(() => accounts.load(' root '));
    for (const name of [' root ', 'root  '])
      expect(() => asAda(() => accounts.load(name))).toThrow(AccessDeniedError);
    expect(asRoot(() => accounts.load('root  '))).toBe(`${HEADING}root`);
  });
});

describe('a decorator between two guards that changes the arguments', () => {
  const ToManager = Changed(() => 'root');

  test.each([
    ['advice', Around(({ proceed }) => proceed())],
    ['a guard', PreAuthorize("#p0 == 'root'")],
  ])('does not change what the upper guard checks on a cache hit, with %s below', (_, Lower) => {
    class Staff {
      @Memoized @IsOwn @ToManager @Lower managerOf(name) {
        return { name };
      }
    }
    const staff = new Staff();
    for (let call = 0; call < 2; call++)
      expect(asAda(() => staff.managerOf('ada'))).toEqual({ name: 'root' });
    expect(() => asRoot(() => staff.managerOf('ada'))).toThrow(AccessDeniedError);
  });

  test('keeps apart equal results of calls that differ for the upper guard alone', () => {
    class Staff {
      @Trimmed @Memoized @IsOwn @ToManager @PreAuthorize("#p0 == 'root'") isManagerAway() {
        return true;
      }
    }
    const staff = new Staff();
    expect(asRoot(() => staff.isManagerAway(' root '))).toBe(true);
    expect(asAda(() => staff.isManagerAway(' ada '))).toBe(true);
    expect(() => asAda(() => staff.isManagerAway(' root '))).toThrow(AccessDeniedError);
  });

  test('the lower guard still checks the changed arguments on a cache hit', async () => {
    class Staff {
      @Memoized @PreAuthorize("#p0 == 'ada'") @ToManager @IsOwn async managerOf(name) {
        return { name };
      }
    }
    const staff = new Staff();
    for (let call = 0; call < 2; call++)
      expect(await asRoot(() => staff.managerOf('ada'))).toEqual({ name: 'root' });
    await expect(asAda(() => staff.managerOf('ada'))).rejects.toThrow(AccessDeniedError);
  });
});

test('an async decorator cannot answer a denial with a value that an earlier promise had', async () => {
  let stale;
  const StaleIfError = foreign(
    (method) =>
      async function () {
        return (stale = await method.call(this).catch(() => stale));
      },
  );
  class Reports {
    @StaleIfError @IsAdmin async totals() {
      return { sum: 7 };
    }
  }
  const reports = new Reports();
  expect(await asRoot(() => reports.totals())).toEqual({ sum: 7 });
  await expect(asAda(() => reports.totals())).rejects.toThrow(AccessDeniedError);
});

describe('on a cache hit', () => {
  const IS_MINE = "hasRole('ADMIN') or filterObject == principal.id";

  test("a result that equals the caller's own is checked for the arguments of this call", () => {
    class Accounts {
      @CachedIn(new Map([['root', true]])) @IsOwn isOverdrawn() {
        return true;
      }
    }
    const accounts = new Accounts();
    expect(asAda(() => accounts.isOverdrawn('ada'))).toBe(true);
    expect(() => asAda(() => accounts.isOverdrawn('root'))).toThrow(AccessDeniedError);
  });

  test('a change to one of several arguments counts', () => {
    const WithTenant = foreign(
      (method) =>
        function (name, tenant) {
          return method.call(this, name.trim(), tenant);
        },
    );
    class Accounts {
      @WithTenant @Memoized @RootForAdmins load(name) {
        return { name };
      }
    }
    const accounts = new Accounts();
    expect(asRoot(() => accounts.load(' root ', 'acme'))).toEqual({ name: 'root' });
    expect(() => asAda(() => accounts.load(' root ', 'acme'))).toThrow(AccessDeniedError);
  });

  test('@PostAuthorize sees the filtered result, whichever is written first', () => {
    class Docs {
      @Memoized @PostFilter(IS_MINE) @PostAuthorize('returnObject.length > 0') list() {
        return [8];
      }
    }
    const docs = new Docs();
    expect(asRoot(() => docs.list())).toEqual([8]);
    expect(() => asAda(() => docs.list())).toThrow(AccessDeniedError);
  });

  test.each([
    ['an array', [7, 8]],
    ['a Set', new Set([7, 8])],
    ['an iterable without a size', { [Symbol.iterator]: () => [7, 8].values() }],
  ])('@PreFilter beside another guard still reduces %s', (_, ids) => {
    class Docs {
      @Memoized @PreAuthorize('isAuthenticated()') @PreFilter(IS_MINE) load(wanted) {
        return [...wanted];
      }
    }
    const docs = new Docs();
    expect(asRoot(() => docs.load(ids))).toEqual([7, 8]);
    expect(asAda(() => docs.load(ids))).toEqual([7]);
  });
});

describe("a library's own kind of promise", () => {
  class Task extends Promise {}

  test('is checked for the changed arguments when a cache returns it again', async () => {
    class Accounts {
      @Trimmed @Memoized @RootForAdmins load(name) {
        return Task.resolve({ name });
      }
    }
    const accounts = new Accounts();
    const first = asRoot(() => accounts.load(' root '));
    await expect(asAda(async () => accounts.load(' root '))).rejects.toThrow(AccessDeniedError);
    expect(asRoot(() => accounts.load(' root '))).toBe(first);
  });

  test('is no fallback for a denial once another caller got it', async () => {
    recordWarnings();
    class Reports {
      @OrElse @IsAdmin totals() {
        return Task.resolve('secret');
      }
    }
    const reports = new Reports();
    const earlier = asRoot(() => reports.totals());
    await expect(asAda(async () => reports.totals(earlier))).rejects.toThrow(AccessDeniedError);
    expect(await asAda(() => reports.totals(Task.resolve('closed')))).toBe('closed');
  });

  test('is awaited when a cache wraps its answers in it', async () => {
    const Deferred = foreign(
      (method) =>
        function (name) {
          return Task.resolve().then(() => method.call(this, name));
        },
    );
    class Accounts {
      @Deferred @Trimmed @Memoized @RootForAdmins load(name) {
        return { name };
      }
    }
    const accounts = new Accounts();
    expect(await asRoot(() => accounts.load(' root '))).toEqual({ name: 'root' });
    await expect(asAda(async () => accounts.load(' root '))).rejects.toThrow(AccessDeniedError);
  });
});
