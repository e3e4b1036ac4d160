import { METHODS } from 'node:http';
import { isIP } from 'node:net';
import type { RequestHandler } from 'express';
import { guardsOfHandler } from '../controllers/route-guards.js';
import { ANONYMOUS, checkAuthentication, type Authentication } from '../core/authentication.js';
import type { Decision } from '../core/decision.js';
import { ConfigurationError, HttpError } from '../core/errors.js';
import { checkOptions } from '../core/options.js';
import { ENTRY_KINDS } from '../method/guard.js';
import { ruleOfGuard } from '../web/guard.js';
import { withoutQuery } from '../web/paths/request-path.js';
import { selectorOf } from '../builder/selectors.js';
import { Rehearsal, type RehearsedRequest } from './rehearsal.js';
import { distinct, READ_METHODS, type AuditedRule } from './report.js';
import { stopsOf, type Stop } from './routing/follow.js';
import type { Handler } from './routing/layers.js';
import { describeCallback, describeMiddleware, isPassive } from './routing/middleware.js';
import {
  answeringIndex,
  controllerOf,
  handlersAt,
  isCheck,
  isFinal,
  rootRouterOf,
} from './routing/registrations.js';

/** The request that `explainRequest()` simulates. */
export interface RequestToExplain {
  method: string;
  /** The path as a client would send it. Include the query if your rules read it. */
  path: string;
  /** Defaults to the anonymous user. */
  authentication?: Authentication;
  /** Roles to add to `authentication`. Each gets the role prefix of the chain. */
  roles?: readonly string[];
  headers?: Readonly<Record<string, string>>;
  /** The caller's IP address. Defaults to 127.0.0.1. */
  address?: string;
}

/** What `explainRequest()` returns: the outcome, and each decision that led to it. */
export interface RequestExplanation {
  readonly access: 'allowed' | 'denied' | 'depends';
  /** The status and message of a denial. */
  readonly refusal?: { readonly status: number; readonly message: string };
  /** The route that would handle the request, such as `GET /users/:id`. Absent where no route matches. */
  readonly route?: string;
  /** In the order in which they are made. */
  readonly decisions: readonly Decision[];
  /** Guards of the controller method that need its arguments or its result. */
  readonly undecided: readonly AuditedRule[];
  /** What did not run and could change the outcome: middleware, custom filters, the CSRF check. */
  readonly skipped: readonly string[];
}

/** Decides one request without serving it. Rules call their beans, once; no handler runs and no event is published. */
export async function explainRequest(app: object, request: RequestToExplain): Promise<RequestExplanation> {
  const rehearsed = checkRequest(request);
  const { method, url } = rehearsed;
  const origin = { label: '', app, baseUrl: '', path: withoutQuery(url), params: {}, callbacks: [] };
  const router = rootRouterOf('explainRequest()', app);
  const rehearsal = new Rehearsal(rehearsed);
  const undecided: AuditedRule[] = [];
  const skipped: string[] = [];
  let route: string | undefined;

  /** Returns false if the chain serves the request itself. */
  async function pass(handler: Handler, stop: Stop): Promise<boolean> {
    const [selector, rule] = [selectorOf(handler), ruleOfGuard(handler)];
    if (rule) await rehearsal.passGuard(handler as RequestHandler, rule);
    if (!isCheck(handler) && !isPassive(handler)) {
      skipped.push(
        `${describeMiddleware(handler)} at ${stop.route ? stop.label || '/' : `${stop.label}/**`}`,
      );
    }
    if (!selector) return true;

    const chain = rehearsal.enter(selector);
    skipped.push(...chain.links.flatMap(({ name, middleware }) => (middleware ? `the filter ${name}` : [])));
    const checksCsrf = chain.links.some(({ name }) => name === 'csrf') && !READ_METHODS.includes(method);
    if (checksCsrf) skipped.push('the CSRF check');
    const endpoint = rehearsal.endpointOf(chain);
    if (endpoint) route = `${endpoint.method} ${endpoint.path}, served by the chain`;
    await (endpoint ? rehearsal.passEndpoint(endpoint) : rehearsal.passUrlRules(chain));
    return !endpoint;
  }

  async function passController(handler: Handler): Promise<void> {
    for (const { kind, rule } of guardsOfHandler(handler)?.guards ?? []) {
      if (kind.endsWith('Filter')) continue;
      const isDecided = ENTRY_KINDS.includes(kind) && (await rehearsal.passMethodGuard(rule));
      if (!isDecided) undecided.push({ place: `@${kind} on ${rule.place}`, rule: rule.source });
    }
  }

  async function rehearse(): Promise<void> {
    const stops = [...stopsOf(router, origin)];
    const end = endOf(stops, method);
    if (end?.stop.route) {
      const controller = controllerOf(end.handler);
      route = `${method} ${end.stop.label || '/'}${controller ? ` (${controller})` : ''}`;
    }
    for (const stop of stops) {
      rehearsal.moveTo(stop);
      for (const handler of handlersAt(stop, method)) {
        skipped.push(...stop.callbacks.map(describeCallback));
        if (stop === end?.stop && handler === end.handler) {
          return stop.route ? passController(handler) : void (await pass(handler, stop));
        }
        if (!(await pass(handler, stop))) return;
      }
    }
  }

  const refusal = await rehearse().then(() => undefined, refusalOf);
  return {
    access: refusal ? 'denied' : undecided.length > 0 ? 'depends' : 'allowed',
    ...(refusal && { refusal }),
    ...(route !== undefined && { route }),
    decisions: rehearsal.decisions,
    undecided,
    skipped: distinct(skipped),
  };
}

/** The first handler that answers. One that takes `next` under every method is taken to pass the request on. */
function endOf(stops: readonly Stop[], method: string): { stop: Stop; handler: Handler } | undefined {
  const answers = stops.flatMap((stop) => {
    const handlers = handlersAt(stop, method);
    const handler = handlers[answeringIndex(handlers)];
    return handler && (stop.route || isFinal(handler)) ? [{ stop, handler }] : [];
  });
  const isLast = ({ stop, handler }: (typeof answers)[number]): boolean =>
    isFinal(handler) || !METHODS.every((other) => handlersAt(stop, other).includes(handler));
  return answers.find(isLast) ?? answers.at(-1);
}

function refusalOf(error: unknown): RequestExplanation['refusal'] {
  if (error instanceof URIError) return { status: 400, message: 'The path contains a malformed escape.' };
  if (error instanceof ConfigurationError) return { status: 500, message: error.message };
  if (!(error instanceof HttpError)) throw error;
  return { status: error.status, message: error.message };
}

function checkRequest(request: RequestToExplain): RehearsedRequest {
  checkOptions('explainRequest()', request, [
    'method',
    'path',
    'authentication',
    'roles',
    'headers',
    'address',
  ]);
  const { path, authentication = ANONYMOUS, roles = [], headers = {}, address = '127.0.0.1' } = request;
  const method = String(request.method).toUpperCase();
  if (!METHODS.includes(method))
    throw new ConfigurationError('The method to explain must be an HTTP method, such as GET.');
  if (typeof path !== 'string' || !path.startsWith('/')) {
    throw new ConfigurationError("The path to explain must start with '/'.");
  }
  if (!isIP(address)) throw new ConfigurationError("The caller's address must be an IP address.");
  if (!Array.isArray(roles) || roles.some((role) => typeof role !== 'string' || authentication.anonymous)) {
    throw new ConfigurationError('The roles to explain must be a list of names, and need an authentication.');
  }
  return {
    method,
    roles,
    // Clients escape what is not ASCII before they send it.
    url: path.replace(/[ \P{ASCII}]+/gu, encodeURIComponent),
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
    address,
    authentication: checkAuthentication('explainRequest()', authentication),
  };
}
