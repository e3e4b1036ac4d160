import type { RequestHandler } from 'express';
import type { AuthenticationProvider } from '../authentication/provider.js';
import { ConfigurationError } from '../core/errors.js';
import { booleanOption, checkMethods } from '../core/options.js';
import { defineRuleFunctions, defineRuleTypes } from '../core/rule-names.js';
import { OF_BUILDER, withSpringAdvice } from '../core/spring-methods.js';
import type { Extension } from '../login/extension.js';
import type { ResourceServerOptions } from '../tokens/issuers/index.js';
import { assembleChain } from './assemble-chain.js';
import type { ChainOptions, ChainSettings } from './chain-settings.js';
import type { FilterName } from '../web/feature.js';
import type { CustomFilter } from '../web/filter-order.js';
import { parseMatchers, type Matcher } from '../web/paths/request-matcher.js';
import type { RequestRules } from '../web/rules/request-rules.js';
import { toSecurity, type Security } from './security.js';

type Option<Name extends keyof ChainOptions> = NonNullable<ChainOptions[Name]>;

/** A built-in filter, or the name of a custom filter's function. */
type Anchor = FilterName | (string & {});

/** Collects the options of one chain. The order of calls never changes the order of filters. */
export class HttpSecurity {
  readonly #settings: ChainSettings = {
    matchers: [],
    providers: [],
    issuers: [],
    ruleDeclarations: [],
    customFilters: [],
    extensions: [],
  };
  readonly #defaults: ChainOptions;

  /** @internal `defaults` apply wherever the matching method is not called. */
  constructor(defaults: ChainOptions = {}) {
    this.#defaults = defaults;
  }

  /** Turns on the safer defaults that would break some programs of version 0.1. New apps should call it. */
  strict(options: Option<'strict'> = {}): this {
    return this.#set('strict', options);
  }

  /** Adds a way to log in, or a check on all logins. */
  with(extension: Extension): this {
    const { extensions } = this.#settings;
    const { name } = checkMethods('with()', extension, ['configure']);
    if (typeof name !== 'string' || name === '')
      throw new ConfigurationError('with() needs an extension that has a name.');
    if (extensions.some((other) => other.name === name))
      throw new ConfigurationError(
        `with() was given two extensions named '${name}'. Merge them, or rename one.`,
      );
    extensions.push(extension);
    return this;
  }

  /** Limits the chain to these requests. Join several chains with `securityFilterChains()`. */
  securityMatcher(methodOrPattern: Matcher, ...patterns: Matcher[]): this {
    this.#settings.matchers.push(...parseMatchers('securityMatcher()', [methodOrPattern, ...patterns]));
    return this;
  }

  /** The prefix that a proxy removes, such as `/shop`. Redirects, form actions and cookie paths get it back. */
  basePath(path: string): this {
    return this.#set('basePath', path);
  }

  /** Declares the URL rules. Without any, every request needs a login. */
  authorizeHttpRequests(declare: (rules: RequestRules) => unknown): this {
    if (typeof declare !== 'function')
      throw new ConfigurationError(
        'authorizeHttpRequests() needs a function, such as (auth) => auth.anyRequest().authenticated().',
      );
    this.#settings.ruleDeclarations.push(declare);
    return this;
  }

  /** Sets where the chain finds its users. */
  userDetailsService(users: Option<'userDetailsService'>): this {
    return this.#set(
      'userDetailsService',
      checkMethods('userDetailsService()', users, ['loadUserByUsername']),
    );
  }

  /** Reloads the user of a session or access token only once in `maxDelay`. Logout and `revokeUser` stay immediate. */
  userCache(options: Option<'userCache'>): this {
    return this.#set('userCache', options);
  }

  /** Sets how passwords are hashed and checked. Defaults to a `DelegatingPasswordEncoder`. */
  passwordEncoder(encoder: Option<'passwordEncoder'>): this {
    return this.#set('passwordEncoder', checkMethods('passwordEncoder()', encoder, ['encode', 'matches']));
  }

  /** Adds a provider ahead of the built-in ones. */
  authenticationProvider(provider: AuthenticationProvider): this {
    this.#settings.providers.push(checkMethods('authenticationProvider()', provider, ['authenticate']));
    return this;
  }

  /** Configures the limits on password guessing. They are on by default. Pass `false` to turn them off. */
  loginThrottle(options: Option<'loginThrottle'>): this {
    return this.#set('loginThrottle', options);
  }

  /** Supplies the objects that rules call as `@name`. */
  beans(beans: Option<'beans'>): this {
    return this.#set('beans', beans);
  }

  /** Sets what `hasRole` puts before a role. Default `'ROLE_'`; `''` means none. */
  rolePrefix(prefix: string): this {
    return this.#set('rolePrefix', prefix);
  }

  /** Supplies functions for every rule of this chain's requests. Guards that are declared earlier need `defineRuleFunctions`. */
  functions(functions: Option<'functions'>): this {
    return this.#set('functions', functions && defineRuleFunctions(functions));
  }

  /** Supplies constants for `T(...)`. Guards that are declared earlier need `defineRuleTypes`. */
  types(types: Option<'types'>): this {
    return this.#set('types', types && defineRuleTypes(types));
  }

  /** Lets a role include other roles, as in `'ADMIN > MANAGER > USER'`. */
  roleHierarchy(hierarchy: Option<'roleHierarchy'>): this {
    return this.#set('roleHierarchy', hierarchy);
  }

  /** Sets the object that decides `hasPermission()` in rules. */
  permissionEvaluator(evaluator: Option<'permissionEvaluator'>): this {
    return this.#set('permissionEvaluator', evaluator);
  }

  /** Publishes events on this `SecurityEvents` instead of a new one, so that chains can share listeners. */
  events(events: Option<'events'>): this {
    return this.#set('events', events);
  }

  /** Issues and accepts the app's own tokens. */
  jwt(options: Option<'jwt'>): this {
    return this.#set('jwt', options);
  }

  /** Serves login, refresh and logout for `jwt()`, whatever the URL rules say. */
  tokenEndpoints(options: Option<'tokenEndpoints'> = {}): this {
    return this.#set('tokenEndpoints', options);
  }

  /** Accepts the tokens of an outside issuer. Call it once for each. */
  oauth2ResourceServer(options: ResourceServerOptions | readonly ResourceServerOptions[]): this {
    this.#settings.issuers.push(...[options].flat());
    return this;
  }

  /** Reads `Authorization: Bearer`. `jwt()` and `oauth2ResourceServer()` turn this on automatically. */
  bearerToken(options: Option<'bearerToken'> = {}): this {
    return this.#set('bearerToken', options);
  }

  /** Accepts a username and password in the `Authorization: Basic` header. */
  httpBasic(options: Option<'httpBasic'> = {}): this {
    return this.#set('httpBasic', options);
  }

  /** Keeps logins in the app's express-session. `formLogin()` and `oauth2Login()` turn this on automatically. */
  sessionManagement(options: Option<'sessionManagement'> = {}): this {
    return this.#set('sessionManagement', options);
  }

  /** Serves a login page and its form, whatever the URL rules say, and sends browsers there. */
  formLogin(options: Option<'formLogin'> = {}): this {
    return this.#set('formLogin', options);
  }

  /** Logs users in through OpenID providers. It needs the package `openid-client`. */
  oauth2Login(options: Option<'oauth2Login'>): this {
    return this.#set('oauth2Login', options);
  }

  /** Offers a cookie that logs a user in again once their session is gone. */
  rememberMe(options: Option<'rememberMe'> = {}): this {
    return this.#set('rememberMe', options);
  }

  /** Ends a session on a POST. `formLogin()` and `oauth2Login()` turn this on automatically. */
  logout(options: Option<'logout'> = {}): this {
    return this.#set('logout', options);
  }

  /**
   * Configures CSRF protection. It is on by default with sessions, token cookies and Basic. Pass `false` to turn
   * it off.
   */
  csrf(options: Option<'csrf'> = {}): this {
    return this.#set('csrf', options);
  }

  /** Allows methods or path encodings that the firewall rejects by default. */
  firewall(options: Option<'firewall'>): this {
    return this.#set('firewall', options);
  }

  /** Redirects plain HTTP requests to HTTPS, with the status 308. */
  redirectToHttps(options: Option<'redirectToHttps'> = {}): this {
    return this.#set('redirectToHttps', options);
  }

  /** Changes the security headers, which are on by default, or adds a Content-Security-Policy. */
  headers(options: Option<'headers'> = {}): this {
    return this.#set('headers', options);
  }

  /** Lets pages on other origins call this app. */
  cors(options: Option<'cors'>): this {
    return this.#set('cors', options);
  }

  /** Replaces the default 401 and 403 responses with your own. */
  exceptionHandling(options: Option<'exceptionHandling'>): this {
    return this.#set('exceptionHandling', options);
  }

  /** Replaces texts of the built-in pages and mails, or adds languages: `{ en: { 'login.title': 'Sign in' } }`. */
  messages(catalogue: Option<'messages'>): this {
    return this.#set('messages', catalogue);
  }

  /** Records the value of each sub-expression on every decision. */
  explain(options: Option<'explain'> = {}): this {
    return this.#set('explain', options);
  }

  /** With `false`, skips the speed-up that deletes and restores `req.res` and `res.req` on each request. */
  shareObjectShapes(isOn: boolean): this {
    return this.#set('shareObjectShapes', booleanOption('shareObjectShapes()', isOn));
  }

  /** Runs Express middleware in the chain, just before the named filter. */
  addFilterBefore(filter: RequestHandler, anchor: Anchor): this {
    return this.#addFilter({ middleware: filter, side: 'before', anchor });
  }

  /** Runs Express middleware in the chain, just after the named filter. */
  addFilterAfter(filter: RequestHandler, anchor: Anchor): this {
    return this.#addFilter({ middleware: filter, side: 'after', anchor });
  }

  /** Checks the whole configuration and returns the middleware. */
  build(): Security {
    return toSecurity(assembleChain({ ...this.#defaults, ...this.#settings }));
  }

  #set<Name extends keyof ChainOptions>(name: Name, value: Option<Name>): this {
    const options: ChainOptions = this.#settings;
    if (value == null) throw new ConfigurationError(`${name}() needs an argument.`);
    if (name in options) throw new ConfigurationError(`${name}() was called twice. Merge the two calls.`);
    options[name] = value;
    return this;
  }

  #addFilter(filter: CustomFilter): this {
    if (typeof filter.middleware !== 'function' || typeof filter.anchor !== 'string') {
      throw new ConfigurationError(
        "A filter is added as middleware and a name, such as addFilterBefore(apiKey, 'bearerToken').",
      );
    }
    this.#settings.customFilters.push(filter);
    return this;
  }
}

withSpringAdvice(HttpSecurity.prototype, OF_BUILDER);

/**
 * Starts a filter chain.
 *
 * @example
 * const security = httpSecurity().strict().userDetailsService(users).jwt({ secret }).tokenEndpoints().build();
 * app.use(security);
 */
export function httpSecurity(): HttpSecurity {
  return new HttpSecurity();
}
