import type { Chain } from '../../builder/assemble-chain.js';
import { ConfigurationError } from '../../core/errors.js';
import type { Handler } from '../routing/layers.js';
import { isPassive, showsNoRefusal } from '../routing/middleware.js';
import { controllerOf, isCheck } from '../routing/registrations.js';

/** Whether the audit does not know what a function does with a request. */
export type IsUnknown = (handler: Handler) => boolean;

/** `passive` has the names of the functions that the app declares harmless. */
export function unknownUnless(place: string, passive: readonly string[] = []): IsUnknown {
  if (!Array.isArray(passive) || passive.some((name) => typeof name !== 'string' || name === ''))
    throw new ConfigurationError(`${place} passive must be a list of function names, such as ['requestId'].`);
  return (handler) =>
    !isCheck(handler) && !controllerOf(handler) && !isPassive(handler) && !passive.includes(handler.name);
}

/** Most custom filters only set the caller. These are the ones that may do more. */
export function refusingFiltersOf({ links }: Chain, isUnknown: IsUnknown): string[] {
  return links.flatMap(({ name, middleware }) => {
    const handler = middleware as Handler | undefined;
    return handler && isUnknown(handler) && !showsNoRefusal(handler) ? `the filter ${name}` : [];
  });
}
