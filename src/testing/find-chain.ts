import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import type { Express, Request } from 'express';
import { ConfigurationError } from '../core/errors.js';
import { checkOptions } from '../core/options.js';
import type { Chain } from '../builder/assemble-chain.js';
import { joinApp } from '../builder/join-app.js';
import { readPath } from '../web/filters/firewall.js';
import { routerOf, type Layer } from '../web/router-stack.js';
import { selectorOf } from '../builder/selectors.js';
import type { MockFactors } from './factors.js';

export interface HeaderOptions {
  /** A path that the headers are for, where several chains could be meant or the session cookie has a path. */
  path?: string;
  /** What a user who is given by name has proved, such as `['password', 'totp']`. */
  factors?: MockFactors;
}

export interface MountedChain {
  readonly chain: Chain;
  /** The app's middleware ahead of the chain. */
  readonly earlier: readonly Layer[];
}

/** The first chain mounted on the app itself that has what a helper needs. */
export function findChain(
  place: string,
  app: object,
  options: HeaderOptions,
  needs: { readonly part: 'tokens' | 'sessions' | 'csrfTokens'; readonly from: string },
): MountedChain {
  checkOptions(place, options, ['path', 'factors']);
  const stack = (typeof app === 'function' && routerOf(app)?.stack) || [];
  for (const [index, { handle }] of stack.entries()) {
    const selector = selectorOf(handle);
    if (!selector) continue;
    const { path } = options;
    const chains =
      path === undefined ? selector.chains : [selector.select(visitTo(app, path), readPath(path).readings)];
    const chain = chains.find((one) => one[needs.part]);
    if (!chain) continue;
    joinApp(app, selector.chains);
    return { chain, earlier: stack.slice(0, index) };
  }
  throw new ConfigurationError(`${place} needs an Express app that mounts a chain with ${needs.from}.`);
}

/** A matcher that is a function needs a request. */
function visitTo(app: object, url: string): Request {
  const req = Object.setPrototypeOf(new IncomingMessage(new Socket()), (app as Express).request) as Request;
  return Object.assign(req, { method: 'GET', url, originalUrl: url });
}
