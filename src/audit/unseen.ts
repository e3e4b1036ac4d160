import type { Chain } from '../builder/assemble-chain.js';
import { selectorOf } from '../builder/selectors.js';
import { describeMatcher } from '../web/paths/request-matcher.js';
import { distinct, type Unseen } from './report.js';
import { interiorOf, type Handler } from './routing/layers.js';
import { isReadable, labelOf, shareOf } from './routing/location.js';
import { describeMiddleware, isErrorHandler, isPassive, isStatic } from './routing/middleware.js';
import {
  answeringIndex,
  controllerOf,
  handlersAt,
  isCheck,
  type Registration,
} from './routing/registrations.js';

export function unseenIn(registrations: readonly Registration[], chains: readonly Chain[]): Unseen[] {
  const inApp = registrations.flatMap((registration, position) => {
    const isCovered = (): boolean =>
      registrations
        .slice(0, position)
        .some(
          ({ handle, location }) => selectorOf(handle) && shareOf(location, registration.location) === 'all',
        );
    return [
      ...(registration.route
        ? [...unseenInRoute(registration), ...aheadOfChecks(registration)]
        : unseenInMiddleware(registration, isCovered)),
      ...resumersIn(registration, registrations.slice(position + 1)),
    ];
  });
  const inChains = chains.flatMap(({ name, links }) =>
    links
      .filter(({ middleware }) => middleware)
      .map((link): Unseen => ({
        kind: 'filter',
        subject: `the filter ${link.name} in the chain ${name}`,
        message: 'It may name the caller, refuse a request, or answer before the URL rules.',
      })),
  );
  return distinct([...inApp, ...inChains, ...chains.flatMap(customMatchersOf)]);
}

function customMatchersOf({ name, matchers, rules }: Chain): Unseen[] {
  return [...matchers, ...rules.all]
    .filter(({ custom }) => custom)
    .map((matcher) => ({
      kind: 'regex',
      subject: `the matcher ${describeMatcher(matcher)} in the chain ${name}`,
      message: 'The requests that it matches are not known, so every route is judged with and without it.',
    }));
}

function unseenInRoute({ route, location }: Registration): Unseen[] {
  const path = labelOf(location);
  if (!isReadable(location)) {
    return [
      { kind: 'regex', subject: `the route ${path}`, message: 'The paths that it takes are not known.' },
    ];
  }
  if (!route?.stack.some(({ handle }) => interiorOf(handle))) return [];
  const message = 'It is the handler of a route. Mount it with use() to have its routes listed.';
  return [{ kind: 'middleware', subject: `a router at ${path}`, message }];
}

/** A route's row is about its handler, and says nothing of middleware that answers before the guard is asked. */
function aheadOfChecks(registration: Registration): Unseen[] {
  return Object.keys(registration.route?.methods ?? {})
    .flatMap((method) => {
      const handlers = handlersAt(registration, method.toUpperCase());
      const checks = handlers.map((handler) => isCheck(handler) || controllerOf(handler) !== undefined);
      const end = Math.min(checks.lastIndexOf(true), answeringIndex(handlers));
      return handlers
        .slice(0, Math.max(end, 0))
        .filter((handler) => !isCheck(handler) && !isPassive(handler));
    })
    .map((handler) => ({
      kind: isStatic(handler) ? 'static' : 'middleware',
      subject: `${describeMiddleware(handler)} at ${labelOf(registration.location)}`,
      message: "It stands before the route's guard, and may answer first.",
    }));
}

/** An error, such as that of a malformed body, skips every check on its way to an error handler. */
function resumersIn({ route, handle, location }: Registration, later: readonly Registration[]): Unseen[] {
  const handlers: Handler[] = route?.stack.map((layer) => layer.handle) ?? [handle];
  const isFollowed = (index: number): boolean =>
    !handlers.slice(index).every(isErrorHandler) ||
    later.some(
      (other) => (other.route ?? isStatic(other.handle)) && shareOf(location, other.location) !== 'none',
    );
  return handlers
    .filter((handler, index) => isErrorHandler(handler) && !isPassive(handler) && isFollowed(index))
    .map((handler) => ({
      kind: 'middleware',
      subject: `${describeMiddleware(handler)} at ${labelOf(location)}`,
      message: 'If it calls next() without the error, a request goes on that skipped the checks before it.',
    }));
}

function unseenInMiddleware({ handle, location }: Registration, isCovered: () => boolean): Unseen[] {
  if (isCheck(handle) || isPassive(handle) || isErrorHandler(handle)) return [];
  const subject = `${describeMiddleware(handle)} at ${labelOf(location)}`;
  const exposure = isCovered() ? '' : ' No chain stands before it.';
  return isStatic(handle)
    ? [{ kind: 'static', subject, message: `Its files are not listed.${exposure}` }]
    : [{ kind: 'middleware', subject, message: `It may answer, refuse or reroute requests.${exposure}` }];
}
