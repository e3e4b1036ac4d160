import { ConfigurationError, HttpError } from '../../core/errors.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import type { RequestPath } from '../exchange.js';
import type { Feature } from '../feature.js';
import { matchPattern } from '../paths/match-pattern.js';
import { parsePattern } from '../paths/parse-pattern.js';
import { readingsOf } from '../paths/reading.js';
import { withoutQuery } from '../paths/request-path.js';

/** The options of `firewall()`. */
export interface FirewallOptions {
  /** Path patterns, such as `/preview/*`, in which a parameter may be a URL encoded by `encodeURIComponent`. */
  allowEncodedUrls?: readonly string[];
  /** Lets `%2F` through. Rules must then grant the path both with and without that slash as a separator. */
  allowEncodedSlash?: boolean;
  /** Lets `%25` through. */
  allowEncodedPercent?: boolean;
  /** Lets `;` and `%3B` through. */
  allowSemicolon?: boolean;
  /** Methods to accept besides GET, HEAD, POST, PUT, PATCH, DELETE and OPTIONS. */
  allowMethods?: readonly string[];
}

const MAX_PATH_LENGTH = 4096;
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];
const ORDINARY_PATH = /^(?:\/[\w~@-][\w.~@-]*)*\/?$/;

type Check = readonly [fault: RegExp, description: string];

const ALWAYS: readonly Check[] = [
  [/[^!-~]/, 'a character that must be percent-encoded'],
  [/\\|%5c/i, 'a backslash'],
  [/%[01][\da-f]|%7f|%c2%85|%e2%80%a[89]/i, 'a control character'],
  [/%(?:2[de]|3\d|[46][1-9a-f]|[57][\da]|5f)/i, "an escaped letter, digit, '-', '.' or '_'"],
  [/\/\//, 'an empty segment'],
  [/(?:\/|%2f)\.\.?(?:\/|%2f|;|%3b|$)/i, "a '.' or '..' segment"],
];

const ENCODED_EMPTY_SEGMENT: Check = [/(?:\/|%2f){2}/i, 'an empty segment'];
const RAW_SEMICOLON: Check = [/;/, 'a semicolon'];

const OPTIONAL = {
  allowEncodedSlash: [/%2f/i, 'an encoded slash'],
  allowEncodedPercent: [/%25/, 'an encoded percent sign'],
  allowSemicolon: [/;|%3b/i, 'a semicolon'],
} as const satisfies Record<string, Check>;

export function rejection(problem: string): HttpError {
  return new HttpError(400, `The request was rejected: ${problem}.`, { code: 'ERR_REQUEST_REJECTED' });
}

/** Cuts a path into segments, or refuses one that cannot be read at all. */
export function readPath(path: string): RequestPath {
  if (!path.startsWith('/')) throw rejection("its target does not start with '/'");
  if (path.length > MAX_PATH_LENGTH) throw rejection(`its path is longer than ${MAX_PATH_LENGTH} characters`);
  try {
    return { path, readings: readingsOf(path) };
  } catch {
    throw rejection('its path contains a malformed escape');
  }
}

/** Refuses the spellings of a path that the router and a file server would read differently. */
export function firewall(options: FirewallOptions): Feature {
  const switches = Object.keys(OPTIONAL) as (keyof typeof OPTIONAL)[];
  checkOptions('firewall()', options, [...switches, 'allowMethods', 'allowEncodedUrls']);
  const { allowMethods = [], allowEncodedUrls = [] } = options;
  if (!Array.isArray(allowEncodedUrls))
    throw new ConfigurationError(
      "firewall() allowEncodedUrls must be a list of patterns, such as ['/preview/*'].",
    );
  if (!Array.isArray(allowMethods))
    throw new ConfigurationError("firewall() allowMethods must be a list, such as ['PROPFIND'].");

  const methods = new Set([...METHODS, ...allowMethods.map((method: string) => method.toUpperCase())]);
  const enforced = switches.filter((name) => !booleanOption(`firewall() ${name}`, options[name]));
  const checks = [...ALWAYS, ENCODED_EMPTY_SEGMENT, ...enforced.map((name) => OPTIONAL[name])];
  const checksOfUrls = options.allowSemicolon ? ALWAYS : [...ALWAYS, RAW_SEMICOLON];
  const urlPatterns = allowEncodedUrls.map(parsePattern);
  const mayHaveUrl = (path: string): boolean =>
    urlPatterns.some((pattern) => matchPattern(pattern, readPath(path).readings[0]) !== null);

  function checkPath(path: string): void {
    if (ORDINARY_PATH.test(path)) return;
    const failed = (mayHaveUrl(path) ? checksOfUrls : checks).find(([fault]) => fault.test(path));
    if (failed) throw rejection(`its path contains ${failed[1]}`);
  }

  return {
    filters: {
      firewall({ req, path }) {
        if (!methods.has(req.method)) throw rejection('its method is not allowed');
        // A fragment sends Express to a second URL parser, which rewrites the path.
        if (req.url.includes('#')) throw rejection('its target contains a fragment');
        checkPath(path);
        // Mounting trims the path, and could trim a fault away.
        if (req.originalUrl !== req.url) checkPath(withoutQuery(req.originalUrl));
        return 'next';
      },
    },
  };
}
