// What the audit can tell about a function from its name and its source, without running it.
import { interiorOf, type Handler, type ParamCallback } from './layers.js';

const ANY_SOURCE = '';

/**
 * Middleware that serves no data of the app and checks no caller. Where an app could have a function of the same
 * name, the second entry is a word from the library's source.
 */
const PASSIVE = new Map([
  ['query', '.query ='],
  ['expressInit', ANY_SOURCE],
  ['jsonParser', ANY_SOURCE],
  ['urlencodedParser', ANY_SOURCE],
  ['rawParser', ANY_SOURCE],
  ['textParser', ANY_SOURCE],
  ['multerMiddleware', ANY_SOURCE],
  ['corsMiddleware', ANY_SOURCE],
  ['helmetMiddleware', ANY_SOURCE],
  ['cookieParser', ANY_SOURCE],
  ['compression', ANY_SOURCE],
  ['session', '.sessionStore'],
  ['logger', '._startAt'],
  ['initialize', '._passport'],
  // NestJS adds this one, without a name, to every app.
  ['', 'this.onRequestHook'],
  ['rateLimit', ANY_SOURCE],
  ['securityErrorHandler', ANY_SOURCE],
  ['undecodablePath', ANY_SOURCE],
]);

/** A function that takes no `next` is the app's own, whatever its name. */
export function isPassive(handler: Handler): boolean {
  const word = PASSIVE.get(handler.name);
  return handler.length >= 3 && word !== undefined && String(handler).includes(word);
}

export function isErrorHandler({ length }: Handler): boolean {
  return length > 3;
}

export function isStatic({ name }: Handler): boolean {
  return name === 'serveStatic';
}

export function isMethodOverride({ name }: Handler): boolean {
  return name === 'methodOverride';
}

/** Whether its source assigns to the method or the URL. A function that it calls may do so unseen. */
export function showsRewrite(handler: Handler): boolean {
  return /\.(?:url|method)\s*\+?=(?!=)/.test(String(handler));
}

/** Whether its source has the word for `next('router')`. */
export function showsRouterExit(handler: Handler): boolean {
  return /['"`]router['"`]/.test(String(handler));
}

/** Whether its source never uses `req`. */
export function showsNoRewrite(handler: Handler): boolean {
  const { req, uses } = readSource(handler);
  return uses(req) === 1;
}

/** Whether its source never uses `res`, has no early exit, and ends with its only call of `next`. */
export function showsNoRefusal(handler: Handler): boolean {
  const { res, next, uses } = readSource(handler);
  const [, lastCall] = /[;{}]\s*([\w$]+)\(\);?\s*\}$/.exec(String(handler)) ?? [];
  return uses(res) === 1 && uses(next) === 2 && lastCall === next && uses('return') + uses('throw') === 0;
}

/** Uses of `res` that send nothing, or that send only a refusal. */
const WITHOUT_ANSWER =
  /\.(?:(?:locals|(?:set|get|has|remove)Header|set|get|header|append|vary|cookie|on|once|statusCode|redirect)\b|(?:status|sendStatus|writeHead)\(\s*[45]\d\d\b)/g;

/** Whether its source uses `res` only for headers and refusals. */
export function showsNoAnswer(handler: Handler): boolean {
  const source = String(handler).replace(WITHOUT_ANSWER, '_');
  const { res, uses } = readSource(source);
  return uses(res) === 1 && !/\.res\b/.test(source);
}

/** The names of a middleware's parameters, and how often a name occurs in it. */
function readSource(handler: Handler | string) {
  const source = String(handler);
  const [, req, res, next] = /^[^(]*\(\s*([\w$]+)\s*,\s*([\w$]+)\s*,\s*([\w$]+)\s*\)/.exec(source) ?? [];
  const words = /\barguments\b/.test(source) ? [] : source.split(/[^\w$]+/);
  return { req, res, next, uses: (name?: string) => words.filter((word) => word === name).length };
}

/** Whether this is tRPC's Express adapter. */
export function isTrpc(handler: Handler): boolean {
  return String(handler).includes('nodeHTTPRequestHandler');
}

export function describeCallback({ parameter, handle: { name } }: ParamCallback): string {
  return `the param callback${name && ` ${name}`} for :${parameter}`;
}

export function describeMiddleware(handler: Handler): string {
  if (isStatic(handler)) return 'a static folder';
  if (handler.name === 'mounted_app') return 'a sub-app';
  if (interiorOf(handler)) return 'a router';
  if (isErrorHandler(handler))
    return handler.name ? `the error handler ${handler.name}` : 'an unnamed error handler';
  return handler.name ? `the middleware ${handler.name}` : 'unnamed middleware';
}
