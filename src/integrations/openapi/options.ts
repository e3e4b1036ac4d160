import { unknownUnless } from '../../audit/access/unknown-code.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { checkSecurityScheme, type SecurityScheme } from '../../login/security-scheme.js';
import { checkHandlers } from '../../web/handler-option.js';
import { Routes } from './routes.js';

/** The options of `secureOpenApi()` and `compareOpenApi()`. */
export interface OpenApiOptions {
  /** Chooses the app's routes that belong in the document. `secureOpenApi()` adds those that are missing. */
  include?: (route: { readonly method: string; readonly path: string }) => boolean;
  /** Replaces a mechanism's scheme, by its name. Any other name adds a scheme to every chain. */
  schemes?: Readonly<Record<string, SecurityScheme>>;
  /** What the app sees in front of the document's paths. Defaults to the path of the first server. */
  basePath?: string;
  /** The names of middleware and param callbacks that never respond to, reject or reroute a request. */
  passive?: readonly string[];
}

/** Checks the options, and reads the app's routes. */
export function routesFor(place: string, app: object, options: OpenApiOptions): Routes {
  checkOptions(place, options, ['include', 'schemes', 'basePath', 'passive']);
  checkHandlers(place, options, ['include']);
  const { schemes = {}, basePath = '' } = options;
  for (const [name, scheme] of Object.entries(schemes))
    checkSecurityScheme(`${place} schemes.${name}`, scheme);
  if (typeof basePath !== 'string' || !/^(\/[^/]+)*$/.test(basePath))
    throw new ConfigurationError(`${place} basePath must be '' or a path such as '/api/v1'.`);
  return new Routes(place, app, unknownUnless(place, options.passive));
}
