import {
  all,
  ApplicationContext,
  Bean,
  Component,
  ConditionalOnMissingBean,
  ConditionalOnProperty,
  Configuration,
  Inject,
  lazy,
  named,
  optional,
  Order,
  Primary,
  Profile,
  Properties,
  provider,
  Provides,
  Qualifier,
  Repository,
  Scope,
  Service,
  Token,
} from 'portcullis-security/container';
import { describe, expect, it } from 'vitest';
import { contextWith, start } from './support.js';

const Mailer = new Token('Mailer');
@Repository
class Users {}
@Service()
@Inject(Users)
class Accounts {
  constructor(readonly users) {}
}
@Component
@Provides(Mailer)
class Smtp {}
@Component
@Provides(Mailer)
@Qualifier('quiet')
@Order(1)
class Outbox {}

function needing(...dependencies) {
  @Inject(...dependencies)
  class Client {
    got;
    constructor(...got) {
      this.got = got;
    }
  }
  return Client;
}

async function injected(dependency, ...classes) {
  const Client = needing(dependency);
  return (await start(Client, ...classes)).get(Client).got[0];
}

describe('registration', () => {
  it('names beans after their class, or as told', async () => {
    @Service('chosen')
    class Named {}
    class URLService {}
    const context = await start(Accounts, Users, Named, URLService);
    expect(context.getBean('accounts').users).toBe(context.get(Users));
    expect(context.get('chosen')).toBeInstanceOf(Named);
    expect(['URLService', 'named', 'constructor'].map((name) => context.hasBean(name))).toEqual([
      true,
      false,
      false,
    ]);
    expect(() => context.getBean('acounts')).toThrow("Did you mean 'accounts'?");
  });

  it("takes a module's marked classes, each once", async () => {
    class Helper {}
    const context = await start({ Users, Helper, LIMIT: 3, default: Users }, Users);
    expect([context.hasBean('users'), context.hasBean('helper')]).toEqual([true, false]);
    expect(() => contextWith().register({ Helper })).toThrow('Argument 1 of register()');
    expect(() => contextWith().register(Users, undefined)).toThrow('Argument 2 of register()');
  });

  it('shares nothing between two contexts', async () => {
    const [first, second] = await Promise.all([start(Users, Accounts), start(Users)]);
    expect(first.get(Users)).not.toBe(second.get(Users));
    expect(second.hasBean('accounts')).toBe(false);
    expect(first.events).not.toBe(second.events);
  });

  it('offers itself and its properties as beans', async () => {
    const Client = needing(ApplicationContext, Properties);
    const context = await start(Client);
    expect(context.get(Client).got[0]).toBe(context);
    expect(context.get(Client).got[1]).toBe(context.properties);
  });

  it('refuses calls out of order, a repeated name and an unknown option', async () => {
    expect(() => contextWith().get(Users)).toThrow('await context.start()');
    const context = await start(Users);
    expect(() => context.register(Smtp)).toThrow('too late');
    expect(() => context.override(Users, {})).toThrow('too late');
    await expect(context.start()).rejects.toThrow('too late');
    await context.close();
    expect(() => context.get(Users)).toThrow('after its context closed');

    @Service('users')
    class Twin {}
    await expect(start(Users, Twin)).rejects.toThrow("Users and Twin are both named 'users'");
    expect(() => contextWith({ profile: ['a'] })).toThrow("Did you mean 'profiles'?");
  });

  it('refuses a decorator in the wrong place or with the wrong argument', () => {
    expect(() => {
      class Wrong {
        @Bean static make() {}
      }
      return Wrong;
    }).toThrow('@Bean goes on a method, not on a static method');
    expect(() => Service([Users])).toThrow('Dependencies go in @Inject');
    expect(() => Inject(Users, undefined)).toThrow('Argument 2 of @Inject needs a class or a Token');
    expect(() => Scope('requst')).toThrow("Did you mean 'request'?");
    expect(() => all(optional(Users))).toThrow('optional() on the outside');
  });
});

describe('injection', () => {
  it('matches a base class, and inherits tokens and fields', async () => {
    class SqlUsers extends Users {}
    class Base extends Accounts {
      @Inject(Mailer) #mailer;
      mailer() {
        return this.#mailer;
      }
    }
    class Derived extends Base {}
    const bean = (await start(Derived, SqlUsers, Smtp)).get(Accounts);
    expect(bean.users).toBeInstanceOf(SqlUsers);
    expect(bean.mailer()).toBeInstanceOf(Smtp);
  });

  it('names the fix for a constructor without tokens', async () => {
    class Bare {
      constructor(readonly users) {}
    }
    class Wider extends Accounts {
      constructor(
        readonly mailer,
        users,
      ) {
        super(users);
      }
    }
    await expect(start(Bare)).rejects.toThrow(
      /parameter 1 of the constructor of Bare.*@Inject.*emitDecoratorMetadata/,
    );
    await expect(start(Wider, Users)).rejects.toThrow('the constructor of Wider');
  });

  it('injects optional beans, lists and named beans', async () => {
    expect(await injected(optional(Mailer))).toBeUndefined();
    expect(await injected(optional(Mailer), Smtp)).toBeInstanceOf(Smtp);
    expect(await injected(all(Mailer))).toEqual([]);
    expect(await injected(all(Mailer), Smtp, Outbox)).toStrictEqual([new Outbox(), new Smtp()]);
    expect(await injected(named('smtp', Mailer), Smtp, Outbox)).toBeInstanceOf(Smtp);
    expect(await injected(named('quiet', Mailer), Smtp, Outbox)).toBeInstanceOf(Outbox);
    await expect(injected(named('users', Mailer), Users, Smtp)).rejects.toThrow("no bean Mailer 'users'");
  });

  it('prefers the one primary bean', async () => {
    @Primary
    class Main extends Smtp {}
    @Primary()
    class Rival extends Smtp {}
    expect(await injected(Mailer, Outbox, Main)).toBeInstanceOf(Main);
    await expect(injected(Mailer, Outbox, Main, Rival)).rejects.toThrow("('main', 'rival')");
  });

  it('makes a prototype for each injection and each call of a provider', async () => {
    @Scope('prototype')
    class Draft {}
    const Client = needing(Draft, Draft, provider(Draft));
    const [first, second, make] = (await start(Client, Draft)).get(Client).got;
    expect(new Set([first, second, make(), make()]).size).toBe(4);
  });

  it('breaks a cycle with a lazy stand-in', async () => {
    @Inject(lazy(() => Egg))
    class Hen {
      constructor(readonly egg) {}
    }
    @Inject(Hen)
    class Egg {
      #size = 3;
      constructor(readonly hen) {}
      size() {
        return this.#size;
      }
    }
    const context = await start(Hen, Egg);
    const { egg } = context.get(Hen);
    egg.colour = 'brown';
    expect([egg.size(), egg instanceof Egg, Object.keys(egg)]).toEqual([3, true, ['hen', 'colour']]);
    expect(context.get(Egg).colour).toBe('brown');
  });

  it('calls sync and async @Bean methods once, with their dependencies', async () => {
    class Pool {}
    @Configuration
    class Config {
      @Bean(Mailer, { name: 'post' })
      @Inject(Pool)
      mailer(pool) {
        return { pool };
      }
      @Bean(Pool)
      async pool() {
        await new Promise(setImmediate);
        return new Pool();
      }
      @Bean limits() {
        return { most: 3 };
      }
      @Bean('other') renamed() {
        return 0;
      }
    }
    const context = await start(Config);
    expect(context.get('post').pool).toBe(context.get(Pool));
    expect([context.get('limits'), context.get('other')]).toEqual([{ most: 3 }, 0]);
    expect(() => context.get(Users)).toThrow('Config.limits() or Config.renamed(), write @Bean(Users)');
  });

  it('refuses a @Bean that gives nothing, and a factory method that lacks @Bean', async () => {
    class Empty {
      @Bean nothing() {}
    }
    class Forgotten {
      @Inject(Users) accounts(users) {
        return { users };
      }
    }
    await expect(start(Empty)).rejects.toThrow('Empty.nothing() must return a bean');
    await expect(start(Forgotten, Users)).rejects.toThrow('needs @Bean too');
  });
});

describe('start-up errors', () => {
  it('name the whole path, whatever the order of registration', async () => {
    await expect(start(Accounts, needing(Accounts))).rejects.toThrow(
      'no bean Users: Client -> Accounts -> Users.',
    );
    await expect(injected(optional(Mailer), Smtp, Outbox)).rejects.toThrow(
      "('outbox', 'smtp'): Client -> Mailer.",
    );
    await expect(injected(provider(Users))).rejects.toThrow('Client -> Users');
    await expect(injected(lazy(Users))).rejects.toThrow('Client -> Users');
  });

  it('name a cycle, also one closed by using a lazy bean too early', async () => {
    const Link = new Token('Link');
    @Inject(Link)
    class First {}
    @Provides(Link)
    @Inject(First)
    class Second {}
    await expect(start(First, Second, needing(First))).rejects.toThrow('Client -> First -> Second -> First.');

    @Inject(lazy(Link))
    class Eager extends First {
      constructor(link) {
        super();
        link.toString();
      }
    }
    await expect(start(Eager, Second)).rejects.toThrow('circular dependency: Eager -> Second -> Eager');
  });

  it('keep the cause where a constructor throws', async () => {
    const cause = new Error('no database');
    class Broken extends Users {
      constructor() {
        super();
        throw cause;
      }
    }
    await expect(start(Accounts, Broken)).rejects.toMatchObject({
      message: 'Creating Accounts -> Broken failed.',
      cause,
    });
  });
});

describe('conditions', () => {
  const isKept = async (decorator, options) => {
    @decorator
    class Maybe {
      @Bean child() {
        return {};
      }
    }
    const context = await contextWith(options).register(Maybe).start();
    expect(context.hasBean('child')).toBe(context.hasBean('maybe'));
    return context.hasBean('maybe');
  };

  it.each([
    [['dev', 'test'], ['test'], true],
    [['dev'], [], false],
    [['!production'], [], true],
    [['!production'], ['eu', 'production'], false],
    [['!production', '!staging'], ['production'], false],
    [['eu', '!production'], ['eu', 'production'], false],
  ])('@Profile(%j) under %j is %s', async (wanted, profiles, kept) => {
    expect(await isKept(Profile(...wanted), { profiles })).toBe(kept);
  });

  it.each([
    [undefined, {}, false],
    [undefined, { matchIfMissing: true }, true],
    ['True', {}, true],
    ['off', { matchIfMissing: true }, false],
    ['SMTP', { havingValue: 'smtp' }, true],
    ['log', { havingValue: 'smtp' }, false],
  ])('@ConditionalOnProperty with %s and %j is %s', async (MAIL_MODE, options, kept) => {
    expect(await isKept(ConditionalOnProperty('mail.mode', options), { env: { MAIL_MODE } })).toBe(kept);
  });

  it('does not read a misspelt false as true', async () => {
    await expect(isKept(ConditionalOnProperty('debug'), { env: { DEBUG: 'flase' } })).rejects.toThrow(
      'true or false',
    );
  });

  it('lets a fallback give way to a bean that is registered later', async () => {
    @ConditionalOnMissingBean(Mailer)
    class Fallback {
      @Bean(Mailer) log() {
        return 'log';
      }
      @Bean extra() {
        return {};
      }
    }
    expect(await injected(Mailer, Fallback, Smtp)).toBeInstanceOf(Smtp);
    const context = await start(Fallback);
    expect([context.get(Mailer), context.hasBean('extra')]).toEqual(['log', true]);
  });

  it('says which condition left a missing bean out', async () => {
    @Profile('dev')
    class DevUsers extends Users {}
    await expect(start(Accounts, DevUsers)).rejects.toThrow("DevUsers is left out by @Profile('dev')");
  });
});

describe('override', () => {
  it.each([Accounts, 'accounts'])('replaces a bean, and drops its needs', async (key) => {
    const fake = {};
    const Client = needing(Accounts);
    const context = await contextWith().register(Client, Accounts).override(key, fake).start();
    expect(context.get(Client).got[0]).toBe(fake);
    expect(context.getBean('accounts')).toBe(fake);
  });

  it('supplies an unregistered type, but refuses an unknown name', async () => {
    const context = await contextWith().register(Accounts).override(Users, { fake: true }).start();
    expect(context.get(Accounts).users).toEqual({ fake: true });
    await expect(contextWith().register(Users).override('user', {}).start()).rejects.toThrow(
      "Did you mean 'users'?",
    );
  });
});
