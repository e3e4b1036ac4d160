// A guard under other people's decorators. Like scenarios.ts, it runs with every compiler and dialect.
import assert from 'node:assert/strict';
import { boundClass, boundMethod } from 'autobind-decorator';
import { Memoize } from 'typescript-memoize';
import { AccessDeniedError } from '../../../src/core/index.js';
import {
  Around,
  inheritGuards,
  PermitAll,
  PostAuthorize,
  PostFilter,
  PreAuthorize,
  PreFilter,
} from '../../../src/method/index.js';
import { guardsOfMethod } from '../../../src/method/inspect.js';
import { admin, both, denied, foreign, gives, IsAdmin, IsUser, Logged, user } from './support.js';
import type { Fn, Scenarios } from './support.js';

/** typescript-memoize knows only `experimentalDecorators`, so in the other dialect it is handed a descriptor. */
export const Memoized: Fn = (target, context, descriptor = { value: target }) => {
  Memoize()(target, context, descriptor);
  return typeof context === 'object' ? descriptor.value : undefined;
};

/** autobind-decorator, or in the standard dialect the initializer from TypeScript's handbook. */
export const Bound: Fn = (target, context, descriptor) =>
  typeof context !== 'object'
    ? boundMethod(target, context, descriptor)
    : void context.addInitializer(function (this: Record<string, Fn>) {
        this[context.name] = this[context.name]?.bind(this) as Fn;
      });

/** Binds the function that it was given, and never shows it again. */
export const BoundAsGiven: Fn = (target, context, descriptor) =>
  typeof context !== 'object'
    ? {
        configurable: true,
        get() {
          const value = descriptor.value.bind(this);
          Object.defineProperty(this, context, { value, configurable: true, writable: true });
          return value;
        },
      }
    : void context.addInitializer(function (this: Record<string, Fn>) {
        this[context.name] = target.bind(this);
      });

/** A cache that all instances share, and that is read with a delay, as Redis is. */
export const SharedCache = (store = new Map<unknown, string>()): Fn =>
  foreign(
    (method) =>
      async function (this: unknown, ...args) {
        const hit = await Promise.resolve(store.get(args[0]));
        if (hit) return JSON.parse(hit);
        const result = await method.apply(this, args);
        store.set(args[0], JSON.stringify(result));
        return result;
      },
  );

const Trimmed = foreign(
  (method) =>
    function (this: unknown, text: string) {
      return method.call(this, text.trim());
    },
);

const rejected = (work: () => Promise<unknown>) => assert.rejects(user(work), AccessDeniedError);

export const wrapping: Scenarios = {
  'a cache above a guard answers only callers whom the guard allows'() {
    let [checks, runs] = [0, 0];
    const Counted = PreAuthorize("counted() and hasRole('ADMIN')", {
      functions: { counted: () => ++checks > 0 },
    });
    class Reports {
      @Memoized @Counted totals() {
        return ++runs;
      }
      @Memoized @IsAdmin static all() {
        return 'secret';
      }
      @IsAdmin @Memoized @IsUser between() {
        return 'secret';
      }
    }
    const reports = new Reports();
    const totals = reports.totals.bind(reports);
    gives(admin, () => [totals(), totals()], [1, 1]);
    denied(totals);
    assert.deepEqual([checks, runs], [3, 1]);

    both(() => [Reports.all(), reports.between()]);
    denied(() => Reports.all());
    denied(() => reports.between(), admin);
  },

  'a cache on an override stands behind the inherited guard'({ legacy }) {
    class Base {
      @IsAdmin totals() {
        return 'base';
      }
    }
    class Child extends Base {
      @Memoized override totals() {
        return `child of ${super.totals()}`;
      }
    }
    class Sibling extends Base {
      @IsUser other() {}
      @Memoized override totals() {
        return 'sibling';
      }
    }
    for (const reports of [new Child(), legacy ? inheritGuards(new Sibling()) : new Sibling()]) {
      admin(() => reports.totals());
      denied(() => reports.totals());
    }
  },

  async 'a cache that another process has filled is guarded from the first call'() {
    let checks = 0;
    class Reports {
      @SharedCache(new Map([[1, '"secret"']]))
      @PreAuthorize(async ({ authentication }) => ++checks > 0 && authentication.name === 'u1')
      async find(id: number) {
        return `report ${id}`;
      }
    }
    await Promise.resolve(); // The module that declares the class ends.
    await rejected(() => new Reports().find(1));
    assert.deepEqual(await admin(() => Promise.all([1, 2].map((id) => new Reports().find(id)))), [
      'secret',
      'report 2',
    ]);
    await rejected(() => new Reports().find(2));
    assert.equal(checks, 4);
  },

  async 'a caller who joins a call in flight is checked too'() {
    class Reports {
      @Memoized @IsAdmin async totals() {
        return 'secret';
      }
    }
    const reports = new Reports();
    const first = admin(() => reports.totals());
    await rejected(() => reports.totals());
    assert.equal(await first, 'secret');
  },

  'a cached result meets the filters and the guards of the result'() {
    class Docs {
      @Memoized @PostFilter("hasRole('ADMIN') or filterObject == principal.id") list() {
        return [7, 8];
      }
      @Memoized @PostAuthorize('returnObject == principal.id') owner() {
        return 1;
      }
      @Memoized @PreFilter("hasRole('ADMIN') or filterObject == principal.id") sum(ids: number[]) {
        return ids.reduce((sum, id) => sum + id, 0);
      }
      @Memoized @PreAuthorize("hasRole('ADMIN')", { onDenied: () => 'hidden' }) note() {
        return 'secret';
      }
    }
    const [docs, ids] = [new Docs(), [7, 8]];
    gives(admin, () => [docs.list(), docs.owner(), docs.sum(ids), docs.note()], [[7, 8], 1, 15, 'secret']);
    gives(user, () => [docs.list(), docs.sum(ids), docs.note()], [[7], 7, 'hidden']);
    denied(() => docs.owner());
  },

  'a decorator above a guard can change the arguments, also with a cache between them'() {
    class Users {
      @Trimmed @PreAuthorize('#p0 == authentication.name') find(name: string) {
        return name;
      }
      @Trimmed @Memoized @PreAuthorize('#p0 == authentication.name') load(name: string) {
        return { name };
      }
    }
    const users = inheritGuards(new Users());
    for (let round = 0; round < 2; round++) {
      gives(user, () => [users.find(' u7 '), users.load(' u7 ')], ['u7', { name: 'u7' }]);
      denied(() => users.find(' u7 '), admin);
      denied(() => users.load(' u7 '), admin);
    }
  },

  'a decorator may turn a denial into its own answer, but not into an earlier result'() {
    const StaleOnError = foreign((method) => {
      let last: unknown = 'unavailable';
      return function (this: unknown) {
        try {
          return (last = method.call(this));
        } catch {
          return last;
        }
      };
    });
    class Reports {
      @StaleOnError @IsAdmin totals() {
        return 'secret';
      }
    }
    const reports = inheritGuards(new Reports());
    gives(user, () => reports.totals(), 'unavailable');
    gives(admin, () => reports.totals(), 'secret');
    denied(() => reports.totals());
  },

  'advice runs below the guard, with another decorator between them'() {
    let advised = 0;
    class Reports {
      @Around(() => ++advised) @Logged @IsAdmin totals() {
        return 0;
      }
    }
    denied(() => new Reports().totals());
    gives(admin, () => new Reports().totals(), 1);
  },

  'a bound method keeps its guards and its this, on the first instance too'() {
    for (const Binding of [Bound, BoundAsGiven]) {
      @IsAdmin
      class Guarded {
        #name = 'kept';
        @Binding read() {
          return this.#name;
        }
        get callback() {
          return (() => 'open').bind(this);
        }
      }
      class Stacked {
        #name = 'kept';
        @IsAdmin @Binding read() {
          return this.#name;
        }
      }
      class Reversed {
        #name = 'kept';
        @Binding @IsAdmin read() {
          return this.#name;
        }
      }
      class Inheriting extends Guarded {}
      for (const Type of [Guarded, Guarded, Inheriting, Stacked, Stacked, Reversed]) {
        const { read } = new Type();
        denied(read);
        gives(admin, read, 'kept');
        assert.equal(guardsOfMethod(Type, 'read').length, 1);
      }
      assert.equal(new Guarded().callback(), 'open');
    }
  },

  'boundClass works above and below a class guard'() {
    const BoundClass: Fn = (type) => boundClass(type);
    @BoundClass
    @IsAdmin
    class Above {
      read() {
        return this;
      }
    }
    @IsAdmin
    @BoundClass
    class Below {
      read() {
        return this;
      }
    }
    for (const docs of [new Above(), new Below()]) {
      const { read } = docs;
      denied(read);
      assert.equal(admin(read), docs);
      assert.equal(docs.read, read);
    }
  },

  'the override of a bound method is guarded on the first instance'({ legacy }) {
    class Base {
      @IsAdmin @Bound read() {
        return 'base';
      }
    }
    class Child extends Base {
      override read() {
        return 'child';
      }
    }
    for (let instance = 0; instance < 2; instance++) {
      const child = legacy ? inheritGuards(new Child()) : new Child();
      denied(() => child.read());
      gives(admin, () => child.read(), 'child');
    }
  },

  'a class guard covers what is mixed into its prototype, before the body runs'() {
    let runs = 0;
    @IsAdmin
    class Docs {
      read() {}
      write() {}
    }
    const call = (key: string) => () => (Reflect.get(new Docs(), key) as Fn)();
    Object.assign(Docs.prototype, { purge: () => ++runs });
    denied(call('purge'));
    Object.assign(Docs.prototype, {
      late: () => ++runs,
      read() {
        return ++runs;
      },
    });
    Docs.prototype.write = function () {
      return ++runs;
    };
    for (const key of ['late', 'read', 'write']) denied(call(key));
    gives(admin, () => ['purge', 'late', 'read', 'write'].map((key) => call(key)()), [1, 2, 3, 4]);
  },

  'any guard on a base class closes the overrides of its methods'() {
    @PermitAll
    class Base {
      open() {}
      @IsAdmin remove() {}
    }
    class Child extends Base {
      override remove() {}
    }
    denied(() => new Child().remove());
    new Child().open();
  },
};
