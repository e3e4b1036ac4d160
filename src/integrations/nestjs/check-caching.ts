import { RequestMethod } from '@nestjs/common';
import { ConfigurationError } from '../../core/errors.js';
import type { Class } from '../../method/decorator-site.js';

/**
 * Nest's `CacheInterceptor` answers a GET by its URL without calling the method, and so without its guards.
 * A subclass is the app's own decision: it may key by user, or skip the route.
 */
export function checkNotCached(type: Class, key: string, globalInterceptors: readonly object[]): void {
  const method = (type.prototype as Record<string, object>)[key] as object;
  if (Reflect.getMetadata('method', method) !== RequestMethod.GET) return;
  const own = [type, method].flatMap(
    (target) => (Reflect.getMetadata('__interceptors__', target) ?? []) as object[],
  );
  const nameOf = (interceptor: object) =>
    (typeof interceptor === 'function' ? interceptor : interceptor.constructor).name;
  if (![...globalInterceptors, ...own].map(nameOf).includes('CacheInterceptor')) return;
  throw new ConfigurationError(
    `CacheInterceptor would serve the cached result of ${type.name}.${key} to callers whom its guard denies. ` +
      'Replace the guard with a URL rule, or cache inside the method.',
  );
}
