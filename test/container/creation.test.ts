import { createAuthentication, currentAuthentication, PreAuthorize, runAs } from 'portcullis-security';
import {
  Bean,
  Component,
  Conditional,
  ContextClosedEvent,
  ContextRefreshedEvent,
  EnableWebSecurity,
  EventListener,
  Inject,
  Lazy,
  lazy,
  PostConstruct,
  PreDestroy,
  Profile,
  provider,
  Scope,
  Token,
  Value,
} from 'portcullis-security/container';
import { describe, expect, it } from 'vitest';
import { recordWarnings } from '../support/warnings.js';
import { contextWith, start } from './support.js';

class Clock {}

describe('setters', () => {
  it('run in order, after the fields and before @PostConstruct', async () => {
    class Report {
      steps = [];
      @Inject(Clock) set clock(clock) {
        this.steps.push(clock);
      }
      @Value('${title:Sales}') async setTitle(title) {
        this.steps.push(await title);
      }
      @Inject(Clock, provider(Clock)) wire(clock, find) {
        this.steps.push(clock === find());
        return this;
      }
      @PostConstruct ready() {
        this.steps.push('ready');
      }
    }
    const context = await start(Report, Clock);
    expect(context.get(Report).steps).toEqual([context.get(Clock), 'Sales', true, 'ready']);
    await expect(start(Report)).rejects.toThrow('There is no bean Clock: Report -> Clock');
  });

  it("cannot sit behind the class's guard", async () => {
    @PreAuthorize('isAuthenticated()')
    class Guarded {
      @Inject(Clock) setClock(_clock) {}
    }
    await expect(start(Guarded, Clock)).rejects.toThrow('Guarded.setClock() is called by the container');
  });
});

describe('init and destroy', () => {
  class Client {
    steps = [];
    async connect() {
      this.steps.push(await 'connected');
    }
    quit() {
      this.steps.push('quit');
    }
  }
  const configWith = (options) => {
    class Config {
      @Bean(Client, options) client() {
        return new Client();
      }
    }
    return Config;
  };

  it.each(['connect', (client) => client.connect()])('take a name or a function', async (init) => {
    const context = await start(configWith({ init, destroy: 'quit' }));
    const { steps } = context.get(Client);
    expect(steps).toEqual(['connected']);
    await context.close();
    expect(steps).toEqual(['connected', 'quit']);
  });

  it("name a missing method, and our spelling of Spring's options", async () => {
    await expect(start(configWith({ init: 'open' }))).rejects.toThrow('has no method open()');
    expect(() => configWith({ initMethod: 'connect' })).toThrow("'init' and 'destroy'");
  });
});

describe('@Lazy', () => {
  function heavyBean() {
    const log = [];
    @Lazy
    class Heavy {
      constructor() {
        log.push(`made by ${currentAuthentication()?.name}`);
      }
      @Bean(Clock) clock() {
        return new Clock();
      }
      @PreDestroy end() {
        log.push('destroyed');
      }
    }
    return { Heavy, log };
  }

  it('creates the bean once, on first use, as nobody', async () => {
    const { Heavy, log } = heavyBean();
    @Inject(lazy(Heavy), provider(Heavy))
    class Client {}
    const context = await start(Client, Heavy);
    expect(log).toEqual([]);
    const first = runAs(createAuthentication({ name: 'ada', authorities: [] }), () => context.get(Heavy));
    expect(context.get(Heavy)).toBe(first);
    await context.close();
    expect(log).toEqual(['made by undefined', 'destroyed']);
  });

  it('creates it at start-up for a bean that needs it', async () => {
    const { Heavy, log } = heavyBean();
    @Inject(Clock)
    class Client {}
    await start(Client, Heavy);
    expect(log).toHaveLength(1);
  });

  it('destroys one that is first used while the context closes', async () => {
    const { Heavy, log } = heavyBean();
    class Client {
      @Inject(provider(Heavy)) heavy;
      @PreDestroy end() {
        this.heavy();
      }
    }
    await (await start(Client, Heavy)).close();
    expect(log.at(-1)).toBe('destroyed');
  });

  it('hides no mistake from start-up', async () => {
    @Lazy
    @Inject(Clock)
    class Unwired {}
    @Lazy
    class Slow {
      @PostConstruct async load() {}
    }
    @Lazy
    class Deaf {
      @EventListener('accessDenied') denied() {}
    }
    @Lazy
    class Guarded {
      @PreAuthorize('@nobody.allows()') run() {}
    }
    @EnableWebSecurity
    class Untyped {
      @Bean @Lazy chain() {}
      loadUserByUsername() {}
    }
    await expect(start(Unwired)).rejects.toThrow('There is no bean Clock');
    await expect(start(Slow)).rejects.toThrow('Slow is @Lazy');
    await expect(start(Deaf)).rejects.toThrow('without @Lazy');
    await expect(start(Guarded)).rejects.toThrow('no such bean');
    await expect(start(Untyped)).rejects.toThrow('must name its type');
  });
});

describe('conditions', () => {
  const isKept = async (decorator, options) => {
    @decorator
    class Maybe {}
    return (await contextWith(options).register(Maybe).start()).hasBean('maybe');
  };

  it.each([
    ['a & !b', ['a'], true],
    ['a & !b', ['a', 'b'], false],
    ['a | b | c', ['c'], true],
    ['!(a | b)', ['b'], false],
    ['(a | b) & c', ['a'], false],
    ['a | (b & c)', ['a'], true],
    ['default', [], true],
    ['default', ['a'], false],
  ])('@Profile(%j) under %j is %s', async (expression, profiles, kept) => {
    expect(await isKept(Profile(expression), { profiles })).toBe(kept);
  });

  it.each(['', 'a b', 'a &', 'a && b', '(a', 'a)', 'a & b | c', '!'.repeat(50_000) + 'a'])(
    'rejects a bad expression (%#)',
    (text) => {
      expect(() => Profile(text)).toThrow('takes a profile expression');
    },
  );

  it('warns where a list of profiles means something else in Spring', async () => {
    const warnings = recordWarnings();
    expect(await isKept(Profile('a', '!b'), { profiles: ['b'] })).toBe(false);
    expect(warnings).toEqual([]);
    expect(await isKept(Profile('a', '!b'), { profiles: [] })).toBe(false);
    expect(warnings).toEqual(['PORTCULLIS_PROFILE_LIST']);
  });

  it('@Conditional follows its predicate, which must return a boolean', async () => {
    const many = Conditional((properties) => properties.get('workers', Number) > 1);
    expect([await isKept(many, { env: { WORKERS: '2' } }), await isKept(many, {})]).toEqual([true, false]);
    await expect(
      isKept(
        Conditional(async () => false),
        {},
      ),
    ).rejects.toThrow('is not async');
  });
});

describe('context events', () => {
  it('come once, while the beans are usable, whatever a listener of the close does', async () => {
    const log = [];
    class Failing {
      @EventListener(ContextClosedEvent) fail() {
        throw new Error('boom');
      }
    }
    class Watcher {
      @EventListener(ContextRefreshedEvent, ContextClosedEvent) async hear(event) {
        log.push(await event.constructor);
      }
      @PreDestroy end() {
        log.push('destroyed');
      }
    }
    const context = await start(Failing, Watcher);
    expect(log).toEqual([ContextRefreshedEvent]);
    await expect(context.close()).rejects.toThrow('A listener of ContextClosedEvent failed');
    expect(log).toEqual([ContextRefreshedEvent, ContextClosedEvent, 'destroyed']);
  });

  it('stop the start when a listener fails or is guarded', async () => {
    class Failing {
      @EventListener(ContextRefreshedEvent) fail() {
        throw new Error('boom');
      }
    }
    @PreAuthorize('isAuthenticated()')
    class Guarded {
      @EventListener(ContextClosedEvent) closed() {}
    }
    await expect(start(Failing)).rejects.toThrow('boom');
    await expect(start(Guarded)).rejects.toThrow('Put @PermitAll on it');
  });
});

describe('large graphs', () => {
  /** Each class needs the three before it. */
  function chain(length, ...decorators) {
    const classes = [];
    for (let index = 0; index < length; index++) {
      const type = class {};
      for (const decorate of [Component(`bean${index}`), Inject(...classes.slice(-3)), ...decorators])
        decorate(type);
      classes.push(type);
    }
    return classes.reverse();
  }

  it('start at a depth that would overflow the call stack', async () => {
    const classes = chain(6000);
    expect((await start(...classes)).get('bean5999')).toBeInstanceOf(classes[0]);
  });

  it('visit a shared request bean once, not once for each of its paths', async () => {
    expect((await start(...chain(100, Scope('request')))).hasBean('bean99')).toBe(true);
  });

  it('match a class that decides for itself what its instances are', async () => {
    class Ticking {
      static [Symbol.hasInstance](other) {
        return 'tick' in other;
      }
    }
    class Watch {
      tick() {}
    }
    const context = await start(Clock, Watch);
    expect(context.get(Ticking)).toBe(context.get(Watch));
    expect(() => context.get(new Token('Ticking'))).toThrow('There is no bean');
  });
});
