import type { Chain } from '../builder/assemble-chain.js';
import { selectorOf } from '../builder/selectors.js';
import { describeMatcher } from '../web/paths/request-matcher.js';
import type { Bypass } from './access/bypasses.js';
import type { Gate } from './access/gates.js';
import type { IsUnknown } from './access/unknown-code.js';
import { distinct, type Unseen } from './report.js';
import { interiorOf } from './routing/layers.js';
import { isReadable, labelOf, shareOf } from './routing/location.js';
import { describeMiddleware, isErrorHandler, isStatic } from './routing/middleware.js';
import type { Registration } from './routing/registrations.js';

const BYPASS_MESSAGES: Partial<Record<Bypass['how'], string>> = {
  answers: "It stands before the route's guard, and may answer first.",
  'drops error': 'If it calls next() without the error, a request goes on that skipped the checks before it.',
};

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
    if (registration.route) return unseenInRoute(registration);
    return isUnknown(registration.handle) ? unseenInMiddleware(registration, isCovered) : [];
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
  const message = bypass && BYPASS_MESSAGES[bypass.how];
  if (!message) return [];
  const kind = bypass.by === 'a static folder' ? 'static' : 'middleware';
  return [{ kind, subject: `${bypass.by} at ${bypass.at}`, message }];
}

function unseenInMiddleware({ handle, location }: Registration, isCovered: () => boolean): Unseen[] {
  if (isErrorHandler(handle)) return [];
  const subject = `${describeMiddleware(handle)} at ${labelOf(location)}`;
  const exposure = isCovered() ? '' : ' No chain stands before it.';
  return isStatic(handle)
    ? [{ kind: 'static', subject, message: `Its files are not listed.${exposure}` }]
    : [{ kind: 'middleware', subject, message: `It may answer, refuse or reroute requests.${exposure}` }];
}
