// One suite for every compiler and dialect. It is type-checked too, so it also proves the decorators' types.
import assert from 'node:assert/strict';
import { AccessDeniedError, AuthenticationError, ConfigurationError } from '../../../src/core/index.js';
import {
  Around,
  DenyAll,
  inheritGuards,
  PermitAll,
  PostAuthorize,
  PostFilter,
  PreAuthorize,
  PreFilter,
  RolesAllowed,
  Secured,
  withGuards,
} from '../../../src/method/index.js';
import { guardsOfClass, guardsOfMethod } from '../../../src/method/inspect.js';
import { withPathVariables } from '../../../src/method/call-context.js';
import { expectPathVariables } from '../../../src/method/path-variables.js';
import { admin, both, denied, foreign, gives, IsAdmin, IsUser, Logged, user } from './support.js';
import type { Fn, Scenarios } from './support.js';
import { wrapping } from './wrapping.js';

const Cached = foreign((method) => {
  let result: unknown;
  return function (this: unknown, ...args) {
    return (result ??= method.apply(this, args));
  };
});

const Subclassed: Fn = (type) => class extends type {};

const Rebuilt: Fn = (type) => {
  function rebuilt(...args: unknown[]) {
    return Reflect.construct(type, args, new.target);
  }
  rebuilt.prototype = type.prototype;
  return rebuilt;
};

const Route = (): Fn => expectPathVariables('@Route');
const anywhere = (decorator: unknown) => decorator as Fn;

export const scenarios: Scenarios = {
  ...wrapping,

  'a refused body does not run, and a sync method stays sync'({ minified }) {
    let runs = 0;
    class Docs {
      @IsAdmin remove() {
        return ++runs;
      }
      @IsAdmin static purge() {
        return ++runs;
      }
    }
    denied(() => new Docs().remove());
    denied(() => Docs.purge());
    assert.throws(() => new Docs().remove(), AuthenticationError);
    gives(admin, () => [new Docs().remove(), Docs.purge()], [1, 2]);
    if (!minified) assert.equal(guardsOfMethod(Docs, 'remove')[0]?.rule.place, 'Docs.remove');
  },

  'a parameter is known by name, or its loss is an error at declaration'({ minified }) {
    const declare = () => {
      class Docs {
        @PreAuthorize('#userId == principal.id') read(userId: number) {
          return userId;
        }
      }
      return new Docs();
    };
    if (minified) return assert.throws(declare, /no parameter #userId.*params: \['userId'\]/);
    gives(user, () => declare().read(7), 7);
    denied(() => declare().read(8));
  },

  'params, positions, destructured keys and predicates survive any compiler'() {
    class Docs {
      @PreAuthorize('#userId == principal.id', { params: ['first', 'userId'] })
      @PreAuthorize('#p1 == principal.id')
      @PreAuthorize<[string, number]>(
        ({ args: [, id], authentication }) => id === authentication.principal.id,
      )
      read(first: string, userId: number, suffix = '') {
        return first + userId + suffix;
      }
      @PreAuthorize('#ownerId == principal.id') save({ ownerId }: { ownerId: number }) {
        return ownerId;
      }
      // @ts-expect-error The predicate's argument types must fit the method.
      @PreAuthorize<[string]>(() => true) mistyped(id: number) {
        return id;
      }
    }
    gives(user, () => [new Docs().read('a', 7), new Docs().save({ ownerId: 7 })], ['a7', 7]);
    denied(() => new Docs().read('a', 8));
    denied(() => new Docs().save({ ownerId: 8 }));
  },

  async 'an async method awaits its beans, and a sync one says to add async'() {
    class Docs {
      @PreAuthorize('not @docs.owns(#p0, principal.id)') async others(id: number) {
        return id;
      }
      @PreAuthorize('@docs.owns(#p0, principal.id)') sync(id: number) {
        return id;
      }
    }
    assert.equal(await user(() => new Docs().others(8)), 8);
    await assert.rejects(
      user(() => new Docs().others(7)),
      AccessDeniedError,
    );
    assert.throws(() => user(() => new Docs().sync(7)), /Add 'async'/);
  },

  'self-invocation is guarded'() {
    class Docs {
      #secret = 'kept';
      open() {
        return this.closed();
      }
      @IsAdmin closed() {
        return this.#secret;
      }
    }
    denied(() => new Docs().open());
    gives(admin, () => new Docs().open(), 'kept');
  },

  "stacked guards all apply, in Spring's order"() {
    const order: string[] = [];
    const note = (name: string) => () => order.push(name) > 0;
    class Docs {
      @PostAuthorize(note('postAuthorize'))
      @PreAuthorize(note('first'))
      @Around(({ proceed }) => note('advice')() && proceed())
      @PostFilter(note('postFilter'))
      @PreAuthorize(note('second'))
      @PreFilter(note('preFilter'))
      list(ids: number[]) {
        order.push('body');
        return ids;
      }
      @IsAdmin @IsUser two() {}
    }
    user(() => new Docs().list([1]));
    assert.deepEqual(order, [
      'preFilter',
      'first',
      'second',
      'advice',
      'body',
      'postFilter',
      'postAuthorize',
    ]);
    denied(() => new Docs().two());
    denied(() => new Docs().two(), admin);
    both(() => new Docs().two());
  },

  "a method's guard replaces the class's of the same kind only"() {
    @IsAdmin
    class Docs {
      plain() {}
      @IsUser replaced() {}
      @Logged @IsUser wrapped() {}
      @Secured('USER') added() {}
      @PermitAll() open() {}
      @PermitAll bare() {}
      @DenyAll closed() {}
      static purge() {}
      @IsUser static count() {}
    }
    const docs = new Docs();
    denied(() => docs.plain());
    denied(() => Docs.purge());
    user(() => [docs.replaced(), docs.wrapped(), Docs.count()]);
    denied(() => docs.added());
    denied(() => docs.added(), admin);
    both(() => docs.added());
    docs.open();
    docs.bare();
    denied(() => docs.closed(), both);
  },

  'stacked class guards all apply once, and the class stays itself'({ minified }) {
    let checks = 0;
    @PreAuthorize(() => ++checks > 0)
    @RolesAllowed('USER')
    @IsAdmin
    class Docs {
      static kind = 'docs';
      readonly label: string;
      constructor(label: string) {
        this.label = label;
      }
      get title() {
        return this.label;
      }
      arrow = () => this.label;
      read() {}
    }
    const docs = new Docs('mine');
    both(() => docs.read());
    assert.equal(checks, 1);
    denied(() => docs.read());
    denied(() => docs.read(), admin);
    assert.ok(docs instanceof Docs && docs.constructor === Docs);
    assert.deepEqual([docs.title, docs.arrow(), Docs.kind, Docs.length], ['mine', 'mine', 'docs', 1]);
    if (!minified) assert.equal(Docs.name, 'Docs');
  },

  'a guarded class keeps its private members'() {
    @IsAdmin
    class Docs {
      #count = 0;
      next() {
        return this.#step();
      }
      #step() {
        return ++this.#count;
      }
    }
    gives(admin, () => new Docs().next(), 1);
  },

  'a class guard covers the overrides and new methods of undecorated subclasses'() {
    @IsAdmin
    class Base {
      remove() {}
      kept() {}
    }
    class Child extends Base {
      override remove() {}
      added() {}
    }
    class Grandchild extends Child {
      override remove() {}
    }
    denied(() => new Grandchild().remove());
    for (const key of ['remove', 'kept', 'added'] as const) denied(() => new Child()[key]());
    admin(() => new Grandchild().remove());
  },

  'a class guard covers inherited methods, and leaves the base class alone'() {
    class Base {
      plain() {
        return 'plain';
      }
      @IsUser read() {}
    }
    @IsAdmin
    class Child extends Base {}
    denied(() => new Child().plain());
    denied(() => new Child().read());
    denied(() => new Child().read(), admin);
    gives(admin, () => new Child().plain(), 'plain');
    user(() => [new Base().plain(), new Base().read()]);
    assert.equal(guardsOfMethod(Child, 'read').length, 2);
  },

  "a subclass's class guard replaces the base's for new methods, and adds to it for overrides"() {
    @IsAdmin
    class Base {
      read() {}
    }
    @IsUser
    @Secured('USER')
    class Child extends Base {
      override read() {}
      added() {}
    }
    user(() => new Child().added());
    denied(() => new Child().read());
    denied(() => new Child().read(), admin);
    both(() => new Child().read());
    denied(() => new Base().read());
  },

  'an override in an undecorated subclass keeps the guard of its method'({ legacy }) {
    class Base {
      constructor() {
        // This dialect runs none of a method decorator's code when a subclass is defined or constructed.
        if (legacy) inheritGuards(this);
      }
      @PreAuthorize('#p0 == principal.id') read(id: number) {
        return id;
      }
    }
    class Child extends Base {
      override read(renamed: number) {
        return -renamed;
      }
    }
    denied(() => new Child().read(8));
    gives(user, () => new Child().read(7), -7);
  },

  'an override keeps its guard once the subclass has a guard of its own, or a guarded method is called'() {
    class Base {
      @IsAdmin first() {}
      @IsAdmin second() {}
      @IsAdmin third() {}
      @IsAdmin fourth() {}
    }
    class Child extends Base {
      override first() {}
      @IsUser override second() {}
      @Logged @Secured('USER') override third() {}
      @Logged override fourth() {}
    }
    for (const key of ['first', 'third', 'fourth'] as const) denied(() => new Child()[key]());
    user(() => new Child().second());

    class Plain extends Base {
      override first() {}
    }
    admin(() => new Plain().second());
    denied(() => new Plain().first());
  },

  'inheritGuards covers an override in a field, and a getter that hides a guard is refused'() {
    class Base {
      @IsAdmin remove() {}
    }
    class Field extends Base {
      override remove = () => {};
    }
    const field = inheritGuards(inheritGuards(new Field()));
    denied(() => field.remove());
    admin(() => field.remove());

    class Getter extends Base {}
    Object.defineProperty(Getter.prototype, 'remove', { get: () => () => {} });
    assert.throws(() => inheritGuards(new Getter()), /getter that hides a guarded method/);
  },

  "an inherited guard sees the override's defaults"() {
    class Base {
      @PreAuthorize("#p0 != 'all' and #p1 != true") list(scope?: string, hidden = false) {
        return [scope, hidden];
      }
    }
    class Child extends Base {
      override list(scope = 'all', hidden = true) {
        return [scope, hidden];
      }
    }
    const child = inheritGuards(new Child());
    denied(() => child.list(undefined, false));
    denied(() => child.list('mine'));
    gives(user, () => child.list('mine', false), ['mine', false]);
    user(() => new Base().list());
  },

  'a method that its constructor binds is guarded, and only once'() {
    let checks = 0;
    const functions = { counted: () => ++checks > 0 };
    class Base {
      constructor() {
        this.read = this.read.bind(this);
      }
      @PreAuthorize('counted() and #p0 == principal.id', { functions }) read(id: number) {
        return id;
      }
    }
    class Child extends Base {
      override read(id: number) {
        return -id;
      }
    }
    for (const docs of [new Child(), new Child(), new Base()].map(inheritGuards)) {
      denied(() => docs.read(8));
      checks = 0;
      user(() => docs.read(7));
      assert.equal(checks, 1);
    }
  },

  'a static method is guarded on subclasses too'() {
    class Base {
      @IsAdmin static purge() {}
    }
    class Child extends Base {}
    class Hiding extends Base {
      static override purge() {}
    }
    denied(() => Child.purge());
    denied(() => inheritGuards(Hiding).purge());
  },

  async 'a guard survives another decorator in either order'() {
    class Docs {
      @Logged @PreAuthorize('@docs.owns(#p0, principal.id)') async inside(id: number) {
        return id;
      }
      @PreAuthorize('@docs.owns(#p0, principal.id)') @Logged async outside(id: number) {
        return id;
      }
      @IsAdmin @Cached @IsUser between() {
        return 'secret';
      }
    }
    const docs = new Docs();
    for (const key of ['inside', 'outside'] as const) {
      assert.equal(await user(() => docs[key](7)), 7);
      await assert.rejects(
        user(() => docs[key](8)),
        AccessDeniedError,
      );
    }
    denied(() => docs.between(), admin);
    gives(both, () => docs.between(), 'secret');
    denied(() => docs.between());
  },

  'a name that another decorator hides is found, or is an error at declaration'({ legacy, minified }) {
    const declare = () => {
      class Docs {
        @PreAuthorize('#userId == principal.id') @Logged read(userId: number) {
          return userId;
        }
      }
      return new Docs();
    };
    if (minified || !legacy) return assert.throws(declare, /no parameter #userId/);
    gives(user, () => declare().read(7), 7);
    denied(() => declare().read(8));
  },

  'guards survive a class decorator that replaces the class'() {
    for (const Replaced of [Subclassed, Rebuilt]) {
      @Replaced
      @IsAdmin
      class Above {
        plain() {}
        @IsUser read() {}
      }
      @Replaced
      class Methods {
        constructor() {
          inheritGuards(this);
        }
        @IsAdmin plain() {}
      }
      @IsAdmin
      @Replaced
      class Below {
        plain() {}
      }
      class Child extends Methods {
        override plain() {}
      }
      for (const Type of [Above, Below, Child]) {
        denied(() => new Type().plain());
        admin(() => new Type().plain());
      }
      user(() => new Above().read());
    }
  },

  'a guard that cannot be enforced is refused when it is declared'() {
    const misplaced = [
      () => {
        class Docs {
          @anywhere(IsAdmin) field = () => {};
        }
        return Docs;
      },
      () => {
        class Docs {
          @anywhere(IsAdmin) get title() {
            return this;
          }
        }
        return Docs;
      },
    ];
    for (const declare of misplaced) assert.throws(declare, /cannot be enforced on (field|title)/);
    assert.throws(() => {
      @PreAuthorize('#missing == 1')
      class Docs {
        read() {}
      }
      return Docs;
    }, ConfigurationError);
  },

  "a controller's guards read path variables, in any order of decorators"() {
    @PreAuthorize("#tenant == 'acme'")
    class Controller {
      @Route() @PreAuthorize('#owner == principal.id') below() {}
      @PreAuthorize('#owner == principal.id') @Route() above() {}
      @Route() plain() {}
    }
    const controller = new Controller();
    for (const key of ['below', 'above', 'plain'] as const) {
      user(() => withPathVariables(controller, { owner: '7', tenant: 'acme' }, () => controller[key]()));
      denied(() => withPathVariables(controller, { owner: '8', tenant: 'other' }, () => controller[key]()));
      assert.throws(() => user(() => controller[key]()), /no parameter or path variable/);
    }
    const names = guardsOfClass(Controller).flatMap((guard) => guard.pathVariables);
    assert.deepEqual(names.sort(), ['owner', 'owner', 'tenant']);
  },

  'a plain function can be guarded'() {
    const mine = withGuards(
      (ids: number[]) => ids,
      IsUser,
      PostFilter<number, [number[]]>(({ filterObject }) => filterObject === 7),
    );
    gives(user, () => mine([7, 8]), [7]);
    denied(() => mine([7]), admin);
  },
};
