import type { Request, Response } from 'express';
import { callMember } from '../container/annotation.js';
import { isPlainObject } from '../core/frozen-copy.js';
import { andThen, attempt, type MaybePromise } from '../core/maybe-promise.js';
import { fail } from '../expression/errors.js';
import { mapInTurn } from '../expression/sequence.js';
import { withPathVariables } from '../method/call-context.js';
import { checkEntry } from '../method/inspect.js';
import { InvalidInput } from './conversion.js';
import type { Route } from './routes.js';

/** Reads the arguments and calls the method. If an argument is invalid, the guards run before its error is thrown. */
export function callMethod(
  controller: object,
  route: Route,
  variables: Record<string, unknown>,
  req: Request,
  res: Response,
): MaybePromise<unknown> {
  const { sources, member } = route;
  const failures = new Map<number, unknown>();
  const read = mapInTurn([...sources.entries()], ([position, source]) =>
    attempt(
      () => source.read(req, res),
      (error) => void failures.set(position, error),
    ),
  );

  return andThen(read, (args) => {
    // A guard judges the value that the method gets: '007' must not pass for another id than the 7 it becomes.
    sources.forEach(({ name }, position) => {
      if (name === undefined) return;
      if (failures.has(position)) withhold(variables, name);
      else variables[name] = args[position];
    });
    if (failures.size === 0)
      return withPathVariables(controller, variables, () => callMember(controller, member, ...args));

    for (const [position, error] of failures) {
      args[position] = acceptedFields(error);
      if (!args[position]) withhold(args, position);
    }
    const checked = withPathVariables(controller, variables, () => checkEntry(controller, member, args));
    return andThen(checked, () => {
      throw combine([...failures.values()]);
    });
  });
}

/** A rule that needs this value denies, so that no bean is handed what a schema has refused. */
function withhold(holder: object, key: string | number): void {
  Object.defineProperty(holder, key, {
    enumerable: true,
    configurable: true,
    get: () => fail('The rule reads a part of the request that is not valid.'),
  });
}

/** Lets `#form.ownerId == principal.id` grant, so that the owner learns what is wrong with the other fields. */
function acceptedFields(error: unknown): object | undefined {
  const { input, refused = [] } = (error instanceof InvalidInput && error.verdict) || {};
  if (!isPlainObject(input)) return undefined;
  const fields = { ...input };
  // A schema may stop at its first complaint, so a nested value may be unchecked.
  const nested = Object.keys(fields).filter((key) => typeof fields[key] === 'object' && fields[key] !== null);
  for (const key of [...refused, ...nested]) if (key !== undefined && key !== 'then') withhold(fields, key);
  return fields;
}

function combine(errors: readonly unknown[]): unknown {
  if (errors.every((error) => error instanceof InvalidInput))
    return new InvalidInput(errors.flatMap((error) => error.errors ?? []));
  return errors.find((error) => !(error instanceof InvalidInput));
}
