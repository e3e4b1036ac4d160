import type { ChainConfigurer } from '../login/extension.js';
import { localTargetOption } from '../web/browser/locations.js';
import { Routes } from './routes.js';

/** Where a feature serves its JSON endpoints and its pages. */
export interface RouteOptions {
  /** Where a chain without `tokenEndpoints()` serves JSON. Defaults to `/api/auth`. With `false` it serves none. */
  apiPath?: string | false;
  /** Goes before the path of each page. */
  pagePath?: string;
}

/** Returns the routes of each chain that a feature is added to, in turn. */
export function placeRoutes(place: string, options: RouteOptions): (chain: ChainConfigurer) => Routes {
  const { apiPath, pagePath = '/' } = options;
  const prefixOf = (name: string, path: string) =>
    localTargetOption(`${place} ${name}`, path).replace(/\/$/, '');
  const chosen = typeof apiPath === 'string' ? prefixOf('apiPath', apiPath) : apiPath;
  const pages = prefixOf('pagePath', pagePath);
  let isServed = false;
  return (chain) => {
    // An earlier chain gets the requests for these paths.
    const path = chain.paths.tokens ?? chosen ?? (!isServed && '/api/auth');
    isServed ||= path !== false;
    return new Routes(chain, path === false ? undefined : path, pages);
  };
}
