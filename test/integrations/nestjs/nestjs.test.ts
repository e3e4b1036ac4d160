import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  UseInterceptors,
  Catch,
  Controller,
  Delete,
  Get,
  Inject,
  Injectable,
  Module,
  Param,
  Scope,
  UseGuards,
  VersioningType,
} from '@nestjs/common';
import { APP_INTERCEPTOR, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { Test } from '@nestjs/testing';
import {
  createAuthentication,
  httpSecurity,
  PreAuthorize,
  runAs,
  Secured,
  securityFilterChains,
} from 'portcullis-security';
import { auditRoutes } from 'portcullis-security/audit';
import { NestBeans, SECURITY, SecurityModule } from 'portcullis-security/nestjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../../support/http.js';
import { basic, encoder, PASSWORD, SECRET, testUsers } from '../../support/users.js';

const OPTIONS = { logger: false, abortOnError: false };

@Injectable()
class Owners {
  async owns(id, name) {
    if (id === 'broken') throw new Error('secret detail');
    return id === name;
  }
}

@Injectable()
class Documents {
  @PreAuthorize('@owners.owns(#id, authentication.name)')
  async read(id) {
    return { id };
  }
}

@Injectable()
class ReadsFirst {
  constructor(@Inject(Documents) private documents) {}

  canActivate() {
    return this.documents.read('ada').then(Boolean);
  }
}

@Controller('documents')
class DocumentController {
  constructor(@Inject(Documents) private documents) {}

  @Get('service/:id')
  read(@Param('id') id) {
    return this.documents.read(id);
  }

  @Get('above')
  @Secured('ROLE_ADMIN')
  above() {}

  @Secured('ROLE_ADMIN')
  @Get('below')
  below() {}

  @Get('nest-guard')
  @UseGuards(ReadsFirst)
  guarded() {}

  @Delete(':id')
  @PreAuthorize('@owners.owns(#id, authentication.name)')
  async remove(@Param('id') id) {
    return { id };
  }

  @Get('crash')
  crash() {
    throw new Error('unrelated');
  }
}

@Controller({ path: 'scoped', scope: Scope.REQUEST })
@Secured('ROLE_ADMIN')
class ScopedController {
  @Get()
  list() {}
}

@Module({ providers: [{ provide: 'users', useFactory: async () => testUsers() }], exports: ['users'] })
class UsersModule {}

const openChain = (http) =>
  http
    .httpBasic()
    .authorizeHttpRequests((auth) => auth.anyRequest().permitAll())
    .build();

function rootModule({ chain = openChain, imports = [], controllers = [], providers = [] } = {}) {
  const security = SecurityModule.forRoot({
    imports: [UsersModule],
    inject: ['users', NestBeans],
    useFactory: (http, users, beans) => chain(http.userDetailsService(users).passwordEncoder(encoder), beans),
  });
  @Module({
    imports: [security, ...imports],
    controllers: [DocumentController, ScopedController, ...controllers],
    providers: [Owners, Documents, ...providers],
  })
  class AppModule {}
  return AppModule;
}

async function start(parts?, setUp = (_app) => {}) {
  const app = await NestFactory.create(rootModule(parts), OPTIONS);
  onTestFinished(() => app.close());
  setUp(app);
  await app.init();
  const express = app.getHttpAdapter().getInstance();
  return { app, express, ...(await serve(express)) };
}

describe('denials', () => {
  @Catch()
  class CatchAll {
    catch(_error, host) {
      host.switchToHttp().getResponse().status(500).json({ by: 'app' });
    }
  }

  test.each([
    '/documents/service/ada',
    '/documents/above',
    '/documents/below',
    '/documents/nest-guard',
    '/scoped',
  ])('at %s are 401 and 403, even with a catch-all filter', async (path) => {
    const { send } = await start({}, (app) => app.useGlobalFilters(new CatchAll()));
    expect(await send(path)).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': expect.stringMatching(/^Basic/) },
    });
    expect(await send(path, basic('bob'))).toMatchObject({
      status: 403,
      body: { code: 'ERR_ACCESS_DENIED' },
    });
    expect((await send(path, basic('ada'))).status).toBe(200);
  });

  test('leave other errors to the app, and a failing bean is a 500 without its message', async () => {
    const { app, send } = await start({}, (app) => app.useGlobalFilters(new CatchAll()));
    app.get(SECURITY).events.on('serviceFailure', () => {});
    expect((await send('/documents/crash')).body).toEqual({ by: 'app' });
    const { status, text } = await send('/documents/service/broken', basic('ada'));
    expect([status, text.includes('secret')]).toEqual([500, false]);
  });

  test("see a handler's parameters", async () => {
    const { send } = await start();
    const remove = async (id) =>
      (await send(`/documents/${id}`, { method: 'DELETE', ...basic('bob') })).status;
    expect([await remove('bob'), await remove('ada')]).toEqual([200, 403]);
  });
});

describe('the chain', () => {
  test("logs in behind Nest's body parser, and covers paths outside the global prefix", async () => {
    const chain = (http) => http.strict().jwt({ secret: SECRET }).tokenEndpoints().build();
    const { send } = await start({ chain }, (app) => app.setGlobalPrefix('v1'));
    expect([(await send('/v1/documents/crash')).status, (await send('/other')).status]).toEqual([401, 401]);
    const { body } = await send('/api/auth/login', { json: { username: 'ada', password: PASSWORD } });
    expect((await send('/v1/documents/above', { token: body.accessToken })).status).toBe(200);
  });

  test('runs once if the app mounts it earlier itself', async () => {
    const { app, express } = await start({}, (app) => app.use(app.get(SECURITY)));
    expect(express.router.stack.filter(({ handle }) => handle === app.get(SECURITY))).toHaveLength(1);
  });

  test('can be several, which share the beans', async () => {
    const chain = (http, beans) =>
      securityFilterChains(
        httpSecurity()
          .securityMatcher('/scoped')
          .beans(beans)
          .authorizeHttpRequests((auth) => auth.anyRequest().access("@owners.owns('a', 'b')"))
          .build(),
        openChain(http),
      );
    const { send } = await start({ chain });
    expect((await send('/scoped', basic('ada'))).status).toBe(401);
    expect((await send('/documents/service/ada', basic('ada'))).status).toBe(200);
  });

  test("works under Nest's testing module, with a bean overridden", async () => {
    const testing = Test.createTestingModule({ imports: [rootModule()] });
    const module = await testing
      .overrideProvider(Owners)
      .useValue({ owns: (id) => id === 'mock' })
      .compile();
    const app = await module.createNestApplication().init();
    const { send } = await serve(app.getHttpAdapter().getInstance());
    expect((await send('/documents/service/mock', basic('bob'))).status).toBe(200);
    expect((await send('/documents/service/bob', basic('bob'))).status).toBe(403);
  });

  test('gives its beans to a job in an app without HTTP', async () => {
    const documents = (await NestFactory.createApplicationContext(rootModule(), OPTIONS)).get(Documents);
    const read = (id) =>
      runAs(createAuthentication({ name: 'job', authorities: [] }), () => documents.read(id));
    expect(await read('job')).toEqual({ id: 'job' });
    await expect(read('ada')).rejects.toMatchObject({ status: 403 });
  });
});

describe('start-up fails for', () => {
  function using(rule) {
    class Guarded {
      @PreAuthorize(rule)
      run() {}
    }
    return Guarded;
  }
  @Module({ providers: [Owners] })
  class OtherModule {}
  @Injectable({ scope: Scope.REQUEST })
  class PerRequest {}
  @Injectable()
  class Dependent {
    constructor(@Inject(PerRequest) _other) {}
  }
  @Controller('cached')
  @UseInterceptors(CacheInterceptor)
  class Cached {
    @Get()
    @Secured('ROLE_ADMIN')
    list() {}
  }
  const caching = { imports: [CacheModule.register()] };
  const cacheAll = { provide: APP_INTERCEPTOR, useClass: CacheInterceptor };
  const urlRule = (http) =>
    http.authorizeHttpRequests((auth) => auth.anyRequest().access('@owners.ownz()')).build();

  test.each([
    ['an unknown bean', { providers: [using('@nobody.ok()')] }, 'no module provides it'],
    ['an unknown method', { providers: [using('@owners.ownz()')] }, 'no such method'],
    ['an unknown method in a URL rule', { chain: urlRule }, 'no such method'],
    ['a name that two modules provide', { imports: [OtherModule] }, 'both AppModule and OtherModule'],
    [
      'a request-scoped bean',
      { providers: [PerRequest, Dependent, using('@dependent.ok()')] },
      'request-scoped',
    ],
    ['a cache in front of a guard', { ...caching, controllers: [Cached] }, 'cached result of Cached.list'],
    ['a global cache', { ...caching, providers: [cacheAll] }, 'cached result of DocumentController.above'],
    ['a chain that is not built', { chain: (http) => http }, 'End it with build()'],
    [
      'a second module',
      { imports: [SecurityModule.forRoot({ useFactory: (http) => http.build() })] },
      'imported twice',
    ],
  ])('%s', async (_, parts, message) => {
    await expect(start(parts)).rejects.toThrow(message);
  });

  test('an adapter that is not Express', async () => {
    const adapter = Object.assign(new ExpressAdapter(), { getType: () => 'fastify' });
    await expect((await NestFactory.create(rootModule(), adapter, OPTIONS)).init()).rejects.toThrow(
      'platform-express',
    );
  });
});

describe('the audit', () => {
  const rowsOf = async (express) =>
    (await auditRoutes(express)).routes.map(({ path, controller, guards }) => [
      path,
      controller,
      guards.length,
    ]);

  test('shows the guards of each handler, whatever the order of the decorators', async () => {
    const { express } = await start({}, (app) => app.setGlobalPrefix('v1'));
    expect(await rowsOf(express)).toEqual(
      expect.arrayContaining([
        ['/v1/documents/above', 'DocumentController.above', 1],
        ['/v1/documents/below', 'DocumentController.below', 1],
        ['/v1/documents/crash', 'DocumentController.crash', 0],
        ['/v1/scoped', 'ScopedController.list', 1],
      ]),
    );
  });

  test('tells apart controllers that inherit one method', async () => {
    class Listing {
      @Get()
      list() {}
    }
    @Controller('cats')
    class Cats extends Listing {}
    @Controller('dogs')
    class Dogs extends Listing {}
    @Controller('staff')
    @Secured('ROLE_ADMIN')
    class Staff extends Listing {}

    const { express, send } = await start({ controllers: [Cats, Staff, Dogs] });
    expect(await rowsOf(express)).toEqual(
      expect.arrayContaining([
        ['/cats', 'Cats.list', 0],
        ['/dogs', 'Dogs.list', 0],
        ['/staff', 'Staff.list', 1],
      ]),
    );
    expect([(await send('/cats')).status, (await send('/staff')).status]).toEqual([200, 401]);
  });

  test('does not let a guarded version hide an open one at the same path', async () => {
    @Controller({ path: 'cats', version: '1' })
    class Old {
      @Get()
      @Secured('ROLE_ADMIN')
      list() {}
    }
    @Controller({ path: 'cats', version: '2' })
    class New {
      @Get()
      list() {}
    }
    const versioning = { type: VersioningType.HEADER, header: 'x-version' };
    const { express } = await start({ controllers: [Old, New] }, (app) => app.enableVersioning(versioning));
    const { routes, findings } = await auditRoutes(express);
    expect(findings.filter(({ kind }) => kind === 'shadowed-route')).toEqual([]);
    expect(routes.find(({ controller }) => controller === 'New.list').access.anonymous).toBe('allowed');
  });
});
