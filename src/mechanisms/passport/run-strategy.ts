import type { Request } from 'express';
import { ServiceError } from '../../core/errors.js';

/** A Passport strategy, such as `new LocalStrategy(verify)`. */
export interface PassportStrategy {
  readonly name?: string | undefined;
  authenticate(req: never, options?: never): unknown;
}

export type Outcome =
  | { readonly action: 'success'; readonly user: unknown; readonly info: unknown }
  | { readonly action: 'redirect'; readonly url: string }
  | { readonly action: 'fail' };

/** Codes of a token endpoint which mean that the provider refused this sign-on, and not that the app is broken. */
const REFUSALS = new Set<unknown>(['invalid_grant', 'access_denied']);

/** Runs a strategy for one request, with the five actions that Passport gives it. */
export function runStrategy(
  strategy: PassportStrategy,
  req: Request,
  options: object = {},
): Promise<Outcome> {
  return new Promise<Outcome>((resolve, reject) => {
    const fail = (): void => resolve({ action: 'fail' });
    const run: PassportStrategy = Object.assign(Object.create(strategy) as PassportStrategy, {
      success: (user: unknown, info: unknown) => resolve({ action: 'success', user, info }),
      redirect: (url: string) => resolve({ action: 'redirect', url }),
      fail,
      pass: fail,
      error: reject,
    });
    Promise.resolve(run.authenticate(req as never, { ...options } as never)).catch(reject);
  }).catch((cause: unknown) => {
    const { name, code } = Object(cause) as { name?: unknown; code?: unknown };
    if (name === 'AuthorizationError' || (name === 'TokenError' && REFUSALS.has(code)))
      return { action: 'fail' };
    if (name === 'InternalOAuthError')
      throw new ServiceError(503, 'The identity provider is unavailable.', { cause });
    throw new ServiceError(500, 'A Passport strategy failed.', { cause });
  });
}

/** A field that strategies keep their settings in. It serves only to choose defaults. */
export function settingOf(strategy: PassportStrategy, field: string): unknown {
  return Reflect.get(strategy, field);
}
