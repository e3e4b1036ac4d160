import type { Request } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import { declaredSpellingsOf } from './declared-spellings.js';
import { foldCase, type Reading } from './reading.js';

/** A RegExp for the decoded path, or a function that returns true or false. A function sees the path in lower case. */
export type CustomMatcher = RegExp | ((req: Request) => boolean);

/** How a matcher that is no pattern fits the spellings of one path. Express sends all of them to one route. */
export interface Fit {
  /** It matches the path in lower case and without a trailing slash. */
  readonly plain: boolean;
  readonly withSlash: boolean;
  readonly asSent: boolean;
  /** A function matches it only with the capitals that the app's routes have. */
  readonly asDeclared?: boolean;
}

export interface CompiledMatcher {
  readonly label: string;
  fit(reading: Reading, req: Request): Fit;
}

export function compileCustomMatcher(matcher: CustomMatcher): CompiledMatcher {
  return typeof matcher === 'function' ? fromFunction(matcher) : fromRegExp(matcher);
}

function fromRegExp(given: RegExp): CompiledMatcher {
  // These two flags make test() remember a position from one request to the next.
  const flags = given.flags.replace(/[gy]/g, '');
  const source = given.sticky ? `^(?:${given.source})` : given.source;
  const exact = new RegExp(source, flags);
  const lenient = new RegExp(source, given.ignoreCase ? flags : `${flags}i`);
  return {
    label: String(given),
    fit(reading) {
      const { plain, withSlash, asSent } = spellingsOf(reading);
      return { plain: lenient.test(plain), withSlash: lenient.test(withSlash), asSent: exact.test(asSent) };
    },
  };
}

function fromFunction(matches: (req: Request) => boolean): CompiledMatcher {
  const label = `function ${matches.name || '(anonymous)'}`;
  const advice = `The request matcher ${label} must compare paths in lower case, because Express ignores case.`;
  const capitals = /(?:path|url)\b(?:\.\w+\(|\s*[!=]==?)\s*['"`](\/[\w/.-]*[A-Z][\w/.-]*)/.exec(
    String(matches),
  );
  if (capitals) throw new ConfigurationError(`${advice} Write '${foldCase(capitals[1] as string)}'.`);

  function test(req: Request, path: string): boolean {
    const result: unknown = matches(withPath(req, path));
    if (typeof result === 'boolean') return result;
    // To read this as "no match" would skip the rule.
    if (result instanceof Promise) result.catch(() => {});
    throw new ConfigurationError(
      `The request matcher ${label} must return true or false, and cannot be async.`,
    );
  }
  return {
    label,
    fit(reading, req) {
      const paths = spellingsOf(reading);
      const [plain, withSlash] = [test(req, paths.plain), test(req, paths.withSlash)];
      const folded = reading.trailingSlash ? withSlash : plain;
      const asSent = paths.asSent === foldCase(paths.asSent) ? folded : test(req, paths.asSent);
      const asDeclared =
        !plain &&
        declaredSpellingsOf(reading, req.app).some((path) => test(req, path) || test(req, `${path}/`));
      if ((asSent && !folded) || (asDeclared && !withSlash))
        warnOnce('PORTCULLIS_MATCHER_CASE', advice, label);
      return { plain, withSlash, asSent, asDeclared };
    },
  };
}

function spellingsOf({ segments, trailingSlash }: Reading): Record<'plain' | 'withSlash' | 'asSent', string> {
  const path = `/${segments.join('/')}`;
  const plain = foldCase(path);
  return { plain, withSlash: path === '/' ? path : `${plain}/`, asSent: trailingSlash ? `${path}/` : path };
}

/** The request with one spelling of its full path in every property that has the path. */
function withPath(req: Request, path: string): Request {
  const url = path + (/\?.*/s.exec(req.url)?.[0] ?? '');
  const method = req.method === 'HEAD' ? 'GET' : req.method;
  const fields = { path, url, originalUrl: url, baseUrl: '', method, headers: req.headers };
  return Object.create(req, {
    ...Object.getOwnPropertyDescriptors(fields),
    query: { get: () => req.query },
  }) as Request;
}
