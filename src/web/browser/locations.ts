import { ConfigurationError } from '../../core/errors.js';
import type { Exchange } from '../exchange.js';
import type { Step } from '../feature.js';
import { foldCase } from '../paths/reading.js';
import { forwardedPrefixOf, isPathPrefix } from './forwarded.js';

const MAX_TARGET_LENGTH = 2048;

/** Whether a browser would stay on this origin. It reads `\` as `/`, and skips tabs and line breaks. */
export function isLocalTarget(target: unknown): target is string {
  return (
    typeof target === 'string' && target.length <= MAX_TARGET_LENGTH && /^\/(?![/\\])[!-~]*$/.test(target)
  );
}

export function localTargetOption(place: string, target: unknown): string {
  if (isLocalTarget(target)) return target;
  throw new ConfigurationError(`${place} must be a path on this site, such as '/home'.`);
}

/** Reads the argument of `basePath()`. */
export function basePathOption(path: unknown): string {
  const prefix = typeof path === 'string' ? path.replace(/\/$/, '') : undefined;
  if (prefix !== undefined && (prefix === '' || isPathPrefix(prefix))) return prefix;
  throw new ConfigurationError("basePath() takes the plain path that your proxy removes, such as '/shop'.");
}

/** The URL at which a browser reaches one of the chain's own paths. */
export function locate(exchange: Exchange, path: string): string {
  return publicUrl(exchange, below(exchange.mountPath, path));
}

/** The same for a target such as a success URL, which the app may have written with `basePath()` in front. */
export function locateTarget(exchange: Exchange, target: string): string {
  const { basePath } = exchange.chain;
  return basePath && startsWith(target, basePath) ? target : locate(exchange, target);
}

/** Puts back the prefix that a proxy removed from a URL. */
export function publicUrl({ chain, req }: Exchange, url: string): string {
  // Some proxies send the header and leave the prefix in the path.
  return chain.basePath === undefined ? below(forwardedPrefixOf(req), url) : chain.basePath + url;
}

export function redirect({ res }: Exchange, location: string): Step {
  res.redirect(302, location);
  return 'answered';
}

function below(prefix: string, path: string): string {
  // A mount point with a parameter is the client's own text.
  return !startsWith(path, prefix) && isLocalTarget(prefix + path) ? prefix + path : path;
}

function startsWith(path: string, prefix: string): boolean {
  return foldCase(path).startsWith(foldCase(prefix)) && /^(?:[/?#]|$)/.test(path.slice(prefix.length));
}
