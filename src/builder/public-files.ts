import { hideSession } from '../login/sessions/express-session.js';
import { endpointFinder } from '../web/endpoints.js';
import type { Exchange } from '../web/exchange.js';
import type { Endpoint, Feature } from '../web/feature.js';
import { orderFilters, type CustomFilter, type Link } from '../web/filter-order.js';
import { authorization } from '../web/filters/authorization.js';
import type { UrlRules } from '../web/rules/url-rules.js';

interface ChainOutline {
  readonly rules: UrlRules;
  readonly endpoints: readonly Endpoint[];
  /** The features that do not ask who is calling. */
  readonly transport: readonly Feature[];
  readonly customFilters: readonly CustomFilter[];
  readonly hasSessions: boolean;
}

/** Nothing has checked that the session's login is still valid, so no handler may see its data. */
const WITHOUT_SESSION: Feature = {
  filters: {
    session({ req }) {
      hideSession(req);
      return 'next';
    },
  },
};

/**
 * Chooses the filters of a request. A public file skips those that identify the caller, and with them all store
 * reads. It stays anonymous and the URL rules still run, so a rewrite to a protected path is denied.
 */
export function linkChooser(
  links: readonly Link[],
  { rules, endpoints, transport, customFilters, hasSessions }: ChainOutline,
): (exchange: Exchange) => readonly Link[] {
  if (!rules.all.some(({ isPublicFile }) => isPublicFile)) return () => links;
  const features = [...transport, ...(hasSessions ? [WITHOUT_SESSION] : []), authorization(rules)];
  const forFiles = orderFilters(features, customFilters);
  const findEndpoint = endpointFinder(endpoints);
  return (exchange) => {
    const { req, readings } = exchange;
    const isFile =
      (req.method === 'GET' || req.method === 'HEAD') &&
      !findEndpoint(exchange) &&
      rules.applyingTo(req, readings).every(({ entry }) => entry.isPublicFile);
    return isFile ? forFiles : links;
  };
}
