import express from 'express';
import request from 'supertest';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { AccessDeniedError, PostAuthorize, PreAuthorize, withGuards } from 'portcullis-security';
import {
  After,
  AfterReturning,
  AfterThrowing,
  Around,
  Aspect,
  Bean,
  Before,
  defineAnnotation,
  EnableWebSecurity,
  HttpSecurity,
  Inject,
  Order,
  PostConstruct,
  PostProcessor,
  Scope,
  SecurityFilterChain,
  WebSecurity,
} from 'portcullis-security/container';
import { controllerRouter, GetMapping, RestController } from 'portcullis-security/controllers';
import { asAda, asRoot } from '../../method/callers.js';
import { Logged } from '../../method/dialects/support.js';
import { Bound, Memoized } from '../../method/dialects/wrapping.js';
import { start } from '../support.js';

const IsAdmin = PreAuthorize("hasRole('ADMIN')");
const WORK = 'bean(work)';

afterEach(() => vi.restoreAllMocks());

/** An aspect with one advice method. */
function aspectWith(decorator, advice) {
  @Aspect
  class Only {
    @decorator run(...args) {
      return advice(...args);
    }
  }
  return Only;
}

function tracing(log, name, order) {
  @Aspect(name)
  @Order(order)
  class Tracing {
    @AfterThrowing(WORK) threw(_, error) {
      log.push(`${name} threw ${error.message}`);
    }
    @After(WORK) after() {
      log.push(`${name} after`);
    }
    @AfterReturning(WORK) returned(_, result) {
      log.push(`${name} returned ${result}`);
    }
    @Before(WORK) before() {
      log.push(`${name} before`);
    }
    @Around(WORK) around({ proceed }) {
      log.push(`${name} around`);
      return proceed();
    }
  }
  return Tracing;
}

describe('order', () => {
  class Work {
    sync(task) {
      return task();
    }
    async later(task) {
      await Promise.resolve();
      return task();
    }
  }

  test.each(['sync', 'later'])("is Spring's, for a %s method", async (method) => {
    const log = [];
    const work = (await start(Work, tracing(log, 'b', 2), tracing(log, 'a', 1))).get(Work);
    const entry = ['a around', 'a before', 'b around', 'b before'];

    const result = work[method](() => 1);
    expect(method === 'sync' ? result : await result).toBe(1);
    expect(log.splice(0)).toEqual([...entry, 'b returned 1', 'b after', 'a returned 1', 'a after']);

    await expect(async () => work[method](() => expect.fail('x'))).rejects.toThrow('x');
    expect(log).toEqual([...entry, 'b threw x', 'b after', 'a threw x', 'a after']);
  });
});

test('@Around changes arguments and result, and sees calls that a bean makes to itself', async () => {
  const Scaled = defineAnnotation('Scaled');
  class Work {
    #base = 1;
    @Scaled(10) add(amount) {
      return this.#base + amount;
    }
    twice() {
      return this.add(1) + this.add(1);
    }
  }
  const advice = ({ proceed, args, annotation }) => proceed([args[0] + 1]) * annotation(Scaled);
  const work = (await start(Work, aspectWith(Around('@annotation(Scaled)'), advice))).get(Work);
  expect(work.twice()).toBe(60);
  expect(Object.keys(work)).toEqual([]);
});

test('@Before stops a call by throwing, and cannot swap an argument', async () => {
  const body = vi.fn();
  class Work {
    run(id) {
      body(id);
    }
  }
  const work = (
    await start(
      Work,
      aspectWith(Before(WORK), ({ args }) => (args[0] = 8)),
    )
  ).get(Work);
  expect(() => work.run(7)).toThrow(TypeError);
  expect(body).not.toHaveBeenCalled();
});

describe('with guards', () => {
  class Base {
    inherited() {}
    @IsAdmin guarded() {}
    @IsAdmin overridden() {}
  }
  @PreAuthorize('true')
  class Work extends Base {
    @IsAdmin own() {}
    @PreAuthorize('true') @Logged @IsAdmin stacked() {}
    @Memoized @IsAdmin cached() {}
    @IsAdmin @Bound bound() {}
    override overridden() {
      super.overridden();
    }
  }
  @IsAdmin
  class Heir extends Base {}

  test.each([
    ...['own', 'stacked', 'cached', 'bound', 'guarded', 'overridden'].map((method) => [method, Work]),
    ['inherited', Heir],
  ])('advice neither runs for a denied call nor answers it: %s', async (method, Type) => {
    const advice = vi.fn(({ proceed }) => proceed() ?? 'advice');
    const bean = (await start(Type, aspectWith(Around(`execution(* ${method}())`), advice))).get(Type);
    expect(() => asAda(() => bean[method]())).toThrow(AccessDeniedError);
    expect(advice).not.toHaveBeenCalled();
    expect(asRoot(() => bean[method]())).toBe('advice');
    expect(() => asAda(() => bean[method]())).toThrow(AccessDeniedError);
    expect(advice).toHaveBeenCalledOnce();
  });

  test('the same goes for a guarded function in a plain object, and behind a proxy', async () => {
    class Config {
      @Bean work() {
        return { run: withGuards(() => 'body', IsAdmin) };
      }
    }
    class Proxies {
      @PostProcessor wrap(bean) {
        return new Proxy(bean, {});
      }
    }
    const work = (
      await start(
        Config,
        Proxies,
        aspectWith(Around(WORK), () => 'advice'),
      )
    ).get('work');
    expect(() => asAda(() => work.run())).toThrow(AccessDeniedError);
    expect(asRoot(() => work.run())).toBe('advice');
  });

  test('@PostAuthorize judges what advice returns', async () => {
    class Work {
      @PostAuthorize('returnObject == principal.id') owner() {
        return 7;
      }
    }
    const work = (
      await start(
        Work,
        aspectWith(Around('execution(* owner())'), () => 1),
      )
    ).get(Work);
    expect(() => asAda(() => work.owner())).toThrow(AccessDeniedError);
  });

  test("a controller's advice runs only for the requests that its guards allow", async () => {
    const seen = [];
    @RestController('/')
    @Scope('request')
    class Pages {
      @GetMapping('/open') open() {
        return {};
      }
      @GetMapping('/closed') @IsAdmin closed() {
        return {};
      }
    }
    @EnableWebSecurity
    class Security {
      @Bean(SecurityFilterChain) @Inject(HttpSecurity) chain(http) {
        return http.authorizeHttpRequests((rules) => rules.anyRequest().permitAll()).build();
      }
    }
    const Everything = aspectWith(Before('execution(* *(..))'), ({ signature }) => seen.push(signature));
    const context = await start(Pages, Security, Everything);
    const app = express().use(context.get(WebSecurity), controllerRouter(context));
    seen.length = 0;
    await request(app).get('/open').expect(200);
    await request(app).get('/closed').expect(401);
    expect(seen).toEqual(['Pages.open']);
  });
});

describe('asynchronous advice', () => {
  test('is awaited by an async method', async () => {
    const log = [];
    class Work {
      async run() {
        log.push('body');
      }
    }
    @Aspect
    class Slow {
      @Before(WORK) @AfterReturning(WORK) async note() {
        await new Promise(setImmediate);
        log.push('advice');
      }
    }
    await (await start(Work, Slow)).get(Work).run();
    expect(log).toEqual(['advice', 'body', 'advice']);
  });

  test('never turns a sync method into a promise, or lets it run ahead', async () => {
    class Work {
      isAllowed() {
        return false;
      }
    }
    @Aspect
    class Timing {
      @Around(WORK) async time({ proceed }) {
        return proceed();
      }
    }
    await expect(start(Work, Timing)).rejects.toThrow(
      'Timing.time() is asynchronous, but Work.isAllowed is not',
    );
    const checked = await start(
      Work,
      aspectWith(Before(WORK), async () => expect.fail()),
    );
    expect(() => checked.get(Work).isAllowed()).toThrow('cannot wait for the advice');

    const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const logged = await start(
      Work,
      aspectWith(After(WORK), async () => expect.fail()),
    );
    expect(logged.get(Work).isAllowed()).toBe(false);
    await vi.waitFor(() => expect(emit.mock.calls[0][1].code).toBe('PORTCULLIS_ADVICE_FAILED'));
  });
});

describe('contexts', () => {
  test('two of them share no advice, and neither do objects made with new', async () => {
    class Work {
      plain() {
        return 'body';
      }
      @IsAdmin guarded() {
        return 'body';
      }
    }
    const answering = (answer) =>
      start(
        Work,
        aspectWith(Around(WORK), () => answer),
      );
    const contexts = [await answering('first'), await answering('second'), await start(Work)];
    const beans = [...contexts.map((context) => context.get(Work)), new Work()];
    const answers = () => beans.map((work) => asRoot(() => `${work.plain()} ${work.guarded()}`));
    expect(answers()).toEqual(['first first', 'second second', 'body body', 'body body']);
    await contexts[0].close();
    expect(answers().slice(0, 2)).toEqual(['body body', 'second second']);
  });

  test('an advised object cannot be a bean of a second one', async () => {
    const shared = { run() {} };
    class Config {
      @Bean work() {
        return shared;
      }
    }
    await start(Config, aspectWith(Before(WORK), vi.fn()));
    await expect(start(Config)).rejects.toThrow('has the advice of another context');
  });

  test('an aspect can inject a bean that it advises, and is ready for the start of others', async () => {
    class Work {
      calls = 0;
      run() {}
    }
    @Inject(Work)
    class Starter {
      constructor(work) {
        work.run();
      }
    }
    @Aspect
    @Inject(Work)
    class Counting {
      constructor(work) {
        this.work = work;
      }
      @PostConstruct async connect() {}
      @Before(WORK) count() {
        this.work.calls++;
      }
    }
    expect((await start(Starter, Work, Counting)).get(Work).calls).toBe(1);
  });

  test('advice that could not take effect stops the start', async () => {
    class Forgotten {
      @Before(WORK) note() {}
    }
    const Only = aspectWith(Before(WORK), vi.fn());
    class Untyped {
      @Bean aspect() {
        return new Only();
      }
    }
    class Frozen {
      @Bean work() {
        return Object.freeze({ run() {} });
      }
    }
    await expect(start(Forgotten)).rejects.toThrow('needs @Aspect');
    await expect(start(Untyped)).rejects.toThrow('Write @Bean(Only) there');
    await expect(start(Frozen, Only)).rejects.toThrow('Add && !bean(work)');
  });
});
