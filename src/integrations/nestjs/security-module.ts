import { Dependencies, type DynamicModule, type FactoryProvider, type ModuleMetadata } from '@nestjs/common';
import { ApplicationConfig, DiscoveryModule, DiscoveryService, HttpAdapterHost } from '@nestjs/core';
import type { Express } from 'express';
import { httpSecurity, type HttpSecurity } from '../../builder/http-security.js';
import type { SecurityFilterChains } from '../../builder/security.js';
import { selectorOf } from '../../builder/selectors.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkMethods, checkOptions } from '../../core/options.js';
import { routerOf } from '../../web/router-stack.js';
import { wireRules } from './check-rules.js';
import { DenialFilter } from './denial-filter.js';
import { NestBeans } from './nest-beans.js';
import { traceRoutes } from './route-guards.js';

/** The injection token of the built chain, as in `@Inject(SECURITY) security: Security`. */
export const SECURITY = Symbol('portcullis.security');

/** Options of `SecurityModule.forRoot()`. */
export interface SecurityModuleOptions {
  /** The modules that export the providers under `inject`. */
  imports?: ModuleMetadata['imports'];
  /** Providers that `useFactory` receives after `http`. */
  inject?: FactoryProvider['inject'];
  /** Builds the chain. `http` already has Nest's providers as its beans. */
  useFactory(http: HttpSecurity, ...providers: never[]): SecurityFilterChains | Promise<SecurityFilterChains>;
}

/**
 * Puts a chain in front of a Nest app. Rules can call its providers, denials become 401 or 403, and the audit
 * sees the guards of its controllers.
 *
 * @example
 * SecurityModule.forRoot({
 *   imports: [UsersModule],
 *   inject: [UsersService],
 *   useFactory: (http, users: UsersService) => http.userDetailsService(users).httpBasic().build(),
 * });
 */
export class SecurityModule {
  /** Import the result once, in the root module. */
  static forRoot(options: SecurityModuleOptions): DynamicModule {
    checkOptions('SecurityModule.forRoot()', options, ['imports', 'inject', 'useFactory']);
    checkMethods('SecurityModule.forRoot()', options, ['useFactory']);
    const build = async (beans: NestBeans, ...providers: never[]): Promise<SecurityFilterChains> => {
      const security = await options.useFactory(httpSecurity().beans(beans), ...providers);
      if (selectorOf(security)) return security;
      throw new ConfigurationError(
        'The useFactory of SecurityModule must return a chain. End it with build().',
      );
    };
    return {
      module: SecurityModule,
      global: true,
      imports: [DiscoveryModule, ...(options.imports ?? [])],
      providers: [
        {
          provide: NestBeans,
          inject: [DiscoveryService],
          useFactory: (found: DiscoveryService) => new NestBeans(found),
        },
        { provide: SECURITY, inject: [NestBeans, ...(options.inject ?? [])], useFactory: build },
      ],
      exports: [SECURITY, NestBeans],
    };
  }

  readonly #security: SecurityFilterChains;
  readonly #beans: NestBeans;
  readonly #discovery: DiscoveryService;
  readonly #host: HttpAdapterHost;
  readonly #config: ApplicationConfig;
  #recordRoutes: (() => void) | undefined;

  /** @internal */
  constructor(
    security: SecurityFilterChains,
    beans: NestBeans,
    discovery: DiscoveryService,
    host: HttpAdapterHost,
    config: ApplicationConfig,
  ) {
    this.#security = security;
    this.#beans = beans;
    this.#discovery = discovery;
    this.#host = host;
    this.#config = config;
  }

  /** @internal Nest calls this after the app's own set-up in main.ts, and before it adds middleware and routes. */
  configure(): void {
    const { httpAdapter } = this.#host;
    if (httpAdapter.getType() !== 'express') {
      throw new ConfigurationError(
        'SecurityModule needs @nestjs/platform-express. It cannot protect another adapter.',
      );
    }
    this.#wire();
    const app = httpAdapter.getInstance<Express>();
    const security = this.#security;
    if (!routerOf(app)?.stack.some(({ handle }) => handle === security)) app.use(security);
    // For the errors of earlier middleware, such as a session store that is down.
    app.use(security.errorHandler);
    // Nest asks the last global filter first, so an app's catch-all filter cannot turn a denial into a 500.
    this.#config.addGlobalFilter(new DenialFilter(security.errorHandler));

    const record = traceRoutes(this.#discovery.getControllers(), this.#config);
    this.#recordRoutes = () => record(routerOf(app) ?? { stack: [] });
  }

  /** @internal An app without HTTP, such as a worker, skips `configure`. */
  onModuleInit(): void {
    if (this.#recordRoutes) this.#recordRoutes();
    else this.#wire();
  }

  #wire(): void {
    this.#beans.open();
    const wrappers = [...this.#discovery.getProviders(), ...this.#discovery.getControllers()];
    if (wrappers.filter(({ token }) => token === SECURITY).length > 1) {
      throw new ConfigurationError(
        'SecurityModule.forRoot() is imported twice. Import it once, and join chains with securityFilterChains().',
      );
    }
    wireRules(wrappers, selectorOf(this.#security)?.chains ?? [], this.#beans);
  }
}
Dependencies(SECURITY, NestBeans, DiscoveryService, HttpAdapterHost, ApplicationConfig)(SecurityModule);
