import corsMiddleware from 'cors';
import { parseDuration, type Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import type { Feature, Step } from '../feature.js';
import { compileOrigins } from '../origins.js';

/** The options of `cors()`: which other origins may call the app from a browser. */
export interface CorsOptions {
  /** Origins, patterns such as `https://*.example.com`, or `'*'` for all. */
  origins: string | readonly string[];
  /** Defaults to GET, HEAD, POST, PUT, PATCH and DELETE. */
  methods?: readonly string[];
  /** Defaults to whatever the preflight asks for. */
  allowedHeaders?: readonly string[];
  /** Defaults to `WWW-Authenticate` and `Retry-After`. */
  exposedHeaders?: readonly string[];
  /** Lets those origins send cookies. */
  credentials?: boolean;
  /** How long a browser may keep a preflight's answer. Defaults to 30 minutes. */
  maxAge?: Duration;
}

export function cors(options: CorsOptions): Feature {
  checkOptions('cors()', options, [
    'origins',
    'methods',
    'allowedHeaders',
    'exposedHeaders',
    'credentials',
    'maxAge',
  ]);
  const origins = [options.origins ?? []].flat();
  const credentials = booleanOption('cors() credentials', options.credentials);
  if (origins.length === 0)
    throw new ConfigurationError("cors() needs origins, such as ['https://app.example.com'].");
  if (origins.includes('*') && credentials) {
    throw new ConfigurationError(
      "cors() cannot allow the origin '*' with credentials: any site could act as your users. List the origins.",
    );
  }

  const writeHeaders = corsMiddleware({
    origin: origins.includes('*') ? '*' : compileOrigins('cors()', origins),
    methods: [options.methods ?? ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']].flat(),
    allowedHeaders: options.allowedHeaders && [options.allowedHeaders].flat(),
    exposedHeaders: [options.exposedHeaders ?? ['WWW-Authenticate', 'Retry-After']].flat(),
    maxAge: Math.floor(parseDuration('cors() maxAge', options.maxAge ?? '30m', { allowZero: true }) / 1000),
    credentials,
    preflightContinue: true,
  });

  return {
    filters: {
      cors({ req, res }): Step {
        // With fixed options the library does its work before it returns.
        writeHeaders(req, res, () => undefined);
        // An OPTIONS request that is no preflight belongs to the app, behind the rules.
        if (req.method !== 'OPTIONS' || !req.headers.origin || !req.headers['access-control-request-method'])
          return 'next';
        res.status(204).set('Content-Length', '0').end();
        return 'answered';
      },
    },
  };
}
