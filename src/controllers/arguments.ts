import { unescape } from 'node:querystring';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import express, { type Request, type Response } from 'express';
import { checkSchema, shapeOf } from '../container/schema.js';
import type { Authentication } from '../core/authentication.js';
import { parseDataSize } from '../core/data-size.js';
import { ConfigurationError, HttpError } from '../core/errors.js';
import { checkOptions, countOption } from '../core/options.js';
import { readCookie } from '../web/browser/cookies.js';
import { requireExchange } from '../web/exchange.js';
import { parseBody } from '../web/read-body.js';
import {
  converterFor,
  fromText,
  IN_PATH,
  IN_QUERY,
  validate,
  type Converted,
  type TextType,
} from './conversion.js';

const DEFAULT_BODY_BYTES = 100 * 1024;
const JSON_TYPES = ['application/json', '+json'];

export interface ArgumentSource {
  readonly kind: 'path' | 'query' | 'header' | 'cookie' | 'body' | 'user' | 'request' | 'response';
  /** The name of a path variable. */
  readonly name?: string;
  /** The schema of the body. */
  readonly schema?: StandardSchemaV1;
  read(req: Request, res: Response): unknown;
}

declare const argumentType: unique symbol;

/** Where one argument of a controller method comes from. */
export class Argument<T> {
  declare readonly [argumentType]: T;
  /** @internal */
  readonly source: ArgumentSource;

  /** @internal */
  constructor(source: ArgumentSource) {
    this.source = source;
  }
}

/** A variable of the route's path, as text unless `type` says otherwise. */
export function pathVariable<Type extends TextType = StringConstructor>(
  name: string,
  type?: Type,
): Argument<Converted<Type>> {
  const convert = converterFor('pathVariable()', checkName('pathVariable', name), type ?? String, IN_PATH);
  return new Argument({ kind: 'path', name, read: (req) => convert(req.params[name]) });
}

/** One query parameter. It is required, unless `type` is a schema that allows undefined. */
export function requestParam<Type extends TextType = StringConstructor>(
  name: string,
  type?: Type,
): Argument<Converted<Type>> {
  const convert = converterFor('requestParam()', checkName('requestParam', name), type ?? String, IN_QUERY);
  return new Argument({
    kind: 'query',
    read: ({ query }) => convert(Object.hasOwn(query, name) ? query[name] : undefined),
  });
}

/** The whole query, as one object. */
export function requestParams<T>(schema: StandardSchemaV1<unknown, T>): Argument<T> {
  const shape = shapeOf(checkSchema('requestParams()', schema));
  return new Argument({
    kind: 'query',
    read: (req) => validate(schema, fromText(req.query, shape, IN_QUERY), 'query'),
  });
}

/**
 * One request header, by its name in any letter case. It is required, unless `type` is a schema that allows undefined.
 *
 * @example
 * @GetMapping('/orders', requestHeader('X-Api-Version', Number))
 */
export function requestHeader<Type extends TextType = StringConstructor>(
  name: string,
  type?: Type,
): Argument<Converted<Type>> {
  const convert = converterFor('requestHeader()', checkName('requestHeader', name), type ?? String, IN_QUERY);
  const key = name.toLowerCase();
  return new Argument({
    kind: 'header',
    read({ headers, headersDistinct }) {
      // Node joins repeated headers or drops the later ones, so a proxy and the app could read different values.
      const sent = headersDistinct?.[key];
      return convert(sent && sent.length > 1 ? sent : Object.hasOwn(headers, key) ? headers[key] : undefined);
    },
  });
}

/** One cookie, percent-decoded. It is required, unless `type` is a schema that allows undefined. No parser is needed. */
export function cookieValue<Type extends TextType = StringConstructor>(
  name: string,
  type?: Type,
): Argument<Converted<Type>> {
  const convert = converterFor('cookieValue()', checkName('cookieValue', name), type ?? String, IN_QUERY);
  return new Argument({
    kind: 'cookie',
    read(req) {
      const sent = readCookie(req, name);
      return convert(sent && unescape(sent.replace(/^"(.*)"$/, '$1')));
    },
  });
}

/** The JSON body, or what earlier middleware has parsed. `maxBytes` is a number or a size, and defaults to `'100KB'`. */
export function requestBody<T>(
  schema: StandardSchemaV1<unknown, T>,
  options: { maxBytes?: number | string } = {},
): Argument<T> {
  checkSchema('requestBody()', schema);
  checkOptions('requestBody()', options, ['maxBytes']);
  const { maxBytes } = options;
  const place = 'The maxBytes of requestBody()';
  const limit = countOption(
    place,
    typeof maxBytes === 'string' ? parseDataSize(place, maxBytes) : maxBytes,
    DEFAULT_BODY_BYTES,
  );
  const parser = express.json({ limit, type: JSON_TYPES, strict: false });

  async function read(req: Request, res: Response): Promise<unknown> {
    // Express 4 gives a request without a body the body {}.
    const hasBody = Number(req.headers['content-length']) > 0 || 'transfer-encoding' in req.headers;
    if (hasBody && !req.readableEnded) {
      if (!req.is(JSON_TYPES)) throw new HttpError(415, 'Send the body as application/json.');
      await parseBody(parser, req, res, limit);
    }
    return validate(schema, hasBody ? req.body : undefined, 'body');
  }
  return new Argument({ kind: 'body', schema, read });
}

/** Who is calling. On a public route that may be the anonymous user. */
export function currentUser(): Argument<Authentication> {
  return new Argument({ kind: 'user', read: (req) => requireExchange('currentUser()', req).authentication });
}

/** Express's `req`. */
export function httpRequest(): Argument<Request> {
  return new Argument({ kind: 'request', read: (req) => req });
}

/** Express's `res`. A method that takes the response and returns nothing must end the response itself. */
export function httpResponse(): Argument<Response> {
  return new Argument({ kind: 'response', read: (_req, res) => res });
}

function checkName(helper: string, name: string): string {
  if (typeof name === 'string' && name !== '') return name;
  throw new ConfigurationError(`${helper}() takes a name first, as in ${helper}('id', Number).`);
}
