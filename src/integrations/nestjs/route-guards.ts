import { VersioningType } from '@nestjs/common';
import { MetadataScanner, type ApplicationConfig } from '@nestjs/core';
import { recordGuards, type RouteGuards } from '../../controllers/route-guards.js';
import { guardsOfMethod } from '../../method/inspect.js';
import type { RouterLike } from '../../web/router-stack.js';
import { checkNotCached } from './check-caching.js';
import { classOf } from './check-rules.js';
import type { Wrapper } from './nest-beans.js';

const METHOD = Symbol('portcullis.method');

interface Candidate extends RouteGuards {
  /** How the paths of its routes end. A prefix or a version may come before that. */
  readonly paths: readonly string[];
}

/**
 * Shows the audit which controller method is behind each route. Nest hides the method in a closure, but copies
 * its metadata to the Express handler. So call this before Nest adds the routes, and its result afterwards.
 */
export function traceRoutes(
  controllers: readonly Wrapper[],
  config: ApplicationConfig,
): (router: RouterLike) => void {
  const filtersByVersion = (config.getVersioning()?.type ?? VersioningType.URI) !== VersioningType.URI;
  const candidates = new Map<unknown, Candidate[]>();
  for (const controller of controllers) {
    const type = classOf(controller);
    if (!type) continue;
    const prototype = type.prototype as Record<string, object>;
    for (const key of new MetadataScanner().getAllMethodNames(prototype)) {
      const endings = pathsOf(prototype[key] as object);
      if (endings.length === 0) continue;
      const method = (controller.instance as typeof prototype)[key] as object;
      Reflect.defineMetadata(METHOD, method, method);
      const guards = guardsOfMethod(type, key);
      if (guards.length > 0) checkNotCached(type, key, config.getGlobalInterceptors());
      const candidate = {
        controller: type.name,
        method: key,
        guards,
        mayPassOn: filtersByVersion || Reflect.getMetadata('host', type) !== undefined,
        paths: pathsOf(type).flatMap((start) => endings.map((ending) => tidy(`${start}/${ending}`))),
      };
      candidates.set(method, [...(candidates.get(method) ?? []), candidate]);
    }
  }

  return (router) => {
    for (const { route } of router.stack) {
      const path = tidy(String((route as { path?: unknown } | undefined)?.path));
      for (const { handle } of route?.stack ?? []) {
        const candidate = choose(candidates.get(Reflect.getMetadata(METHOD, handle)) ?? [], path);
        if (candidate) recordGuards(handle, candidate);
      }
    }
  };
}

/** Controllers can inherit one method and guard it differently. If in doubt, the audit shows no guard. */
function choose(candidates: readonly Candidate[], path: string): Candidate | undefined {
  if (candidates.length === 1) return candidates[0];
  const fitting = candidates.filter(({ paths }) => paths.some((ending) => path.endsWith(ending)));
  return fitting.length === 1 ? fitting[0] : undefined;
}

function pathsOf(target: object): string[] {
  return [(Reflect.getMetadata('path', target) as string | string[] | undefined) ?? []].flat();
}

function tidy(path: string): string {
  return `/${path}/`.replace(/\/+/g, '/');
}
