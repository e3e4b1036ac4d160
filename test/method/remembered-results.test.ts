import { describe, expect, test } from 'vitest';
import { AccessDeniedError, Around, PostAuthorize, PreAuthorize } from 'portcullis-security';
import { recordWarnings } from '../support/warnings.js';
import { asAda, asRoot } from './callers.js';
import { foreign } from './dialects/support.js';
import { Memoized } from './dialects/wrapping.js';

const IsAdmin = PreAuthorize("hasRole('ADMIN')");
const IsOwn = PreAuthorize('#p0 == authentication.name');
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
