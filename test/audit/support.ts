import { auditRoutes } from 'portcullis-security/audit';

import { EXPRESS_VERSIONS, serve } from '../support/http.js';
import { as, securityWithNamedCallers } from '../support/users.js';

export const ok = (_req, res) => res.end('handled');

/** Before router 2.3, a layer of Express 5 kept no path, and routes kept only their own. */
function withoutRawPaths(express) {
  const forgetful = (make) => (options) => {
    const made = make(options);
    const { use } = made;
    made.use = (...args) => {
      use.apply(made, args);
      for (const layer of (made.router ?? made).stack) delete layer.rawPath;
      return made;
    };
    return made;
  };
  return Object.assign(forgetful(express), express, { Router: forgetful(express.Router) });
}

export const EXPRESSES = [
  ...EXPRESS_VERSIONS,
  { version: '5 before router 2.3', express: withoutRawPaths(EXPRESS_VERSIONS[1].express) },
];

/** A chain from `{ '[METHOD ]pattern': expression }`. */
export function chain(rules, builder = securityWithNamedCallers()) {
  return builder
    .authorizeHttpRequests((auth) => {
      for (const [place, rule] of Object.entries(rules))
        auth.requestMatchers(...place.split(' ')).access(rule);
    })
    .build();
}

/** Each route with its cells, in the order of the columns. */
export function matrix(app) {
  const { routes } = auditRoutes(app);
  return Object.fromEntries(
    routes.map(({ method, path, access }) => [`${method} ${path}`, Object.values(access).join(' ')]),
  );
}

export function findings(app) {
  return auditRoutes(app).findings.map(({ kind, subject }) => `${kind} ${subject}`);
}

/**
 * A cell of the audit beside what a real request gets, such as 'denied 401'. The caller is a column's name. The
 * request is the row's own method and path, unless `request` has others.
 */
export async function cellAndAnswer(app, row, caller = 'anonymous', request = {}, options = {}) {
  const route = auditRoutes(app, options).routes.find(({ method, path }) => `${method} ${path}` === row);
  const { path = route.path, method = route.method, headers, ...rest } = request;
  const roles = caller === 'authenticated' ? [] : [`ROLE_${caller}`];
  const identity = caller === 'anonymous' ? {} : as('ada', ...roles).headers;
  const { send } = await serve(app);
  const { status } = await send(path, { ...rest, method, headers: { ...identity, ...headers } });
  return `${route.access[caller]} ${status}`;
}
