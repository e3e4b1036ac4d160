import type { Request } from 'express';
import { ConfigurationError, ServiceError } from '../../core/errors.js';
import { isThenable } from '../../core/maybe-promise.js';
import { credentialsOf } from '../../web/authorization-header.js';

/** Finds the access token of a request, or returns nothing. */
export type TokenResolver = (req: Request) => string | readonly string[] | null | undefined;

/** Schemes whose credentials a browser remembers and sends by itself. */
const BROWSER_SCHEME = /^(?:basic|digest|negotiate|ntlm)(?: |$)/i;

interface Found {
  readonly token: string;
  /** A browser may have sent it by itself, so a page of another site could be behind the request. */
  readonly isAutomatic: boolean;
}

/** Where a chain looks for access tokens: the `Authorization` header, then the app's resolver. */
export class TokenSources {
  readonly schemes: readonly string[];
  readonly #lowerCase: readonly string[];
  readonly #resolver: TokenResolver | undefined;
  /** The resolver runs once, so that the CSRF check and the login see the same token. */
  readonly #resolved = new WeakMap<Request, Found | undefined>();

  constructor({ schemes, resolver }: { schemes?: readonly string[]; resolver?: TokenResolver } = {}) {
    if (resolver !== undefined && typeof resolver !== 'function')
      throw new ConfigurationError('bearerToken() resolver must be a function that returns the token.');
    if (schemes !== undefined && !(Array.isArray(schemes) && schemes.length > 0 && schemes.every(isScheme))) {
      throw new ConfigurationError(
        "bearerToken() schemes must be a list such as ['Token', 'Bearer']. For Basic, use httpBasic().",
      );
    }
    this.schemes = [...(schemes ?? (resolver ? [] : ['Bearer']))];
    this.#lowerCase = this.schemes.map((scheme) => scheme.toLowerCase());
    this.#resolver = resolver;
  }

  get hasResolver(): boolean {
    return this.#resolver !== undefined;
  }

  /** A token that the client chose to send. */
  readonly explicit = (req: Request): string | undefined => {
    const found = this.#find(req);
    return found?.isAutomatic ? undefined : found?.token;
  };

  /** A token that may have come from a cookie. */
  readonly automatic = (req: Request): string | undefined => {
    const found = this.#find(req);
    return found?.isAutomatic ? found.token : undefined;
  };

  readonly any = (req: Request): string | undefined => this.#find(req)?.token;

  #find(req: Request): Found | undefined {
    for (const scheme of this.#lowerCase) {
      const token = credentialsOf(req, scheme);
      if (token !== undefined) return { token, isAutomatic: false };
    }
    if (!this.#resolver) return undefined;
    if (!this.#resolved.has(req)) this.#resolved.set(req, resolve(this.#resolver, req));
    return this.#resolved.get(req);
  }
}

function isScheme(scheme: unknown): boolean {
  return typeof scheme === 'string' && /^[\w.-]+$/.test(scheme) && !BROWSER_SCHEME.test(scheme);
}

function resolve(resolver: TokenResolver, req: Request): Found | undefined {
  let token: unknown;
  try {
    token = resolver(req);
  } catch (cause) {
    throw new ServiceError(
      500,
      'The resolver of bearerToken() failed. If it reads req.cookies, put cookie-parser above app.use(security).',
      { cause },
    );
  }
  if (isThenable(token)) {
    token.then(undefined, () => undefined);
    throw new ConfigurationError('The resolver of bearerToken() must return the token, not a promise.');
  }
  // A client can make a query parameter a list, and a parsed cookie an object.
  if (typeof token !== 'string' || token === '') return undefined;
  return { token, isAutomatic: mayBeAutomatic(req, token) };
}

/**
 * A cookie may be signed or encrypted, or lead to a session that has the token. So the token counts as automatic
 * unless the client wrote it out. Raw headers are used because middleware often copies a cookie into a header.
 */
function mayBeAutomatic(req: Request, token: string): boolean {
  const { rawHeaders: raw = [], headers } = req;
  let hasAutomatic = headers.cookie !== undefined || BROWSER_SCHEME.test(headers.authorization ?? '');
  for (let index = 0; index < raw.length; index += 2) {
    const name = (raw[index] as string).toLowerCase();
    if (name === 'cookie') hasAutomatic = true;
    else if (raw[index + 1]?.includes(token)) return false;
  }
  return hasAutomatic && !req.originalUrl.includes(token);
}
