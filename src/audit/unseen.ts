import type { Chain } from '../builder/assemble-chain.js';
import { selectorOf } from '../builder/selectors.js';
import { describeMatcher } from '../web/paths/request-matcher.js';
import type { Gate } from './access/gates.js';
import type { IsUnknown } from './access/unknown-code.js';
import { distinct, type Unseen } from './report.js';
import { interiorOf } from './routing/layers.js';
import { isReadable, labelOf, shareOf } from './routing/location.js';
import { describeMiddleware, isErrorHandler, isStatic } from './routing/middleware.js';
import type { Registration } from './routing/registrations.js';

export function unseenIn(
  registrations: readonly Registration[],
  chains: readonly Chain[],
  gates: readonly Gate[],
  isUnknown: IsUnknown,
): Unseen[] {
  const inApp = registrations.flatMap((registration, position) => {
    const isCovered = (): boolean =>
      registrations
        .slice(0, position)
        .some(
          ({ handle, location }) => selectorOf(handle) && shareOf(location, registration.location) === 'all',
        );
    const resumers = resumersIn(registration, registrations.slice(position + 1), isUnknown);
    if (registration.route) return [...unseenInRoute(registration), ...resumers];
    const isListed = isUnknown(registration.handle) && !isErrorHandler(registration.handle);
    return isListed ? unseenInMiddleware(registration, isCovered) : resumers;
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
  return distinct([
    ...inApp,
    ...gates.flatMap(unseenAhead),
    ...inChains,
    ...chains.flatMap(customMatchersOf),
  ]);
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

function unseenAhead({ bypass }: Gate): Unseen[] {
  if (bypass?.how !== 'answers') return [];
  const message = "It stands before the route's guard, and may answer first.";
  const kind = bypass.by === 'a static folder' ? 'static' : 'middleware';
  return [{ kind, subject: `${bypass.by} at ${bypass.at}`, message }];
}

/** An error, such as that of a malformed body, skips all middleware on its way to an error handler. */
function resumersIn(
  { route, handle, location }: Registration,
  later: readonly Registration[],
  isUnknown: IsUnknown,
): Unseen[] {
  const handlers = route?.stack.map((layer) => layer.handle) ?? [handle];
  const isFollowed = (index: number): boolean =>
    !handlers.slice(index).every(isErrorHandler) ||
    later.some(
      (other) => (other.route ?? isStatic(other.handle)) && shareOf(location, other.location) !== 'none',
    );
  return handlers
    .filter((handler, index) => isErrorHandler(handler) && isUnknown(handler) && isFollowed(index))
    .map((handler) => ({
      kind: 'middleware',
      subject: `${describeMiddleware(handler)} at ${labelOf(location)}`,
      message:
        'If it calls next() without the error, a request goes on that skipped the middleware before it.',
    }));
}

function unseenInMiddleware({ handle, location }: Registration, isCovered: () => boolean): Unseen[] {
  const subject = `${describeMiddleware(handle)} at ${labelOf(location)}`;
  const exposure = isCovered() ? '' : ' No chain stands before it.';
  return isStatic(handle)
    ? [{ kind: 'static', subject, message: `Its files are not listed.${exposure}` }]
    : [{ kind: 'middleware', subject, message: `It may answer, refuse or reroute requests.${exposure}` }];
}
