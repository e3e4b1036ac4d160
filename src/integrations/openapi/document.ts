// The parts of OpenAPI 3.1 that are read or written here.
import { unescape } from 'node:querystring';
import { ConfigurationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import type { SecurityScheme } from '../../login/security-scheme.js';

/** An OpenAPI 3.1 document, as parsed from JSON or YAML. */
export interface OpenApiDocument {
  readonly openapi: string;
}

/** Maps the name of a scheme to the roles or scopes that it must come with. */
export type Requirement = Record<string, string[]>;

interface Served {
  servers?: { url: string; variables?: Record<string, { default: string }> }[];
}

export interface Operation extends Served {
  security?: Requirement[];
  responses?: Record<string, object>;
  [field: string]: unknown;
}

const VERBS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'] as const;
export type Verb = (typeof VERBS)[number];

type PathItem = Served & { $ref?: string } & Partial<Record<Verb, Operation>>;

export interface Document extends Served {
  paths?: Record<string, PathItem>;
  security?: Requirement[];
  components?: {
    securitySchemes?: Record<string, SecurityScheme | { $ref: string }>;
    responses?: Record<string, object>;
    schemas?: Record<string, object>;
  };
}

export interface PlacedOperation {
  readonly method: string;
  /** As the document has it. */
  readonly path: string;
  /** As the app sees it, with the server's path in front. */
  readonly fullPath: string;
  readonly operation: Operation;
}

/** A copy in which no two places share an object, so that each operation can be changed alone. */
export function copyOf(place: string, given: OpenApiDocument): Document {
  if (!isPlainObject(given) || !/^3\.1\.\d+$/.test(String(given.openapi)))
    throw new ConfigurationError(`${place} needs a parsed OpenAPI 3.1 document, with openapi: '3.1.0'.`);
  let document: Document;
  try {
    document = JSON.parse(JSON.stringify(given)) as Document;
  } catch (cause) {
    throw new ConfigurationError(`${place} cannot copy the document. Leave its $refs unresolved.`, { cause });
  }
  for (const [path, item] of pathsOf(document)) {
    if (!isPlainObject(item)) throw new ConfigurationError(`${place} needs an object as the path ${path}.`);
    Object.assign(item, structuredClone(resolve(document, item)), item);
    delete item.$ref;
  }
  return document;
}

/** Follows `$ref`s within the document. */
export function resolve<T extends object>(document: Document, value: T | { $ref: string }): T {
  const seen = new Set<string>();
  let found: unknown = value;
  while (isPlainObject(found) && typeof found.$ref === 'string') {
    const reference = found.$ref;
    const keys = reference.split('/').map((key) => unescape(key).replaceAll('~1', '/').replaceAll('~0', '~'));
    found = keys.shift() === '#' && !seen.has(reference) ? keys.reduce(fieldOf, document) : undefined;
    seen.add(reference);
    if (!isPlainObject(found))
      throw new ConfigurationError(
        `The $ref '${reference}' leads to nothing in the document. Bundle it first.`,
      );
  }
  return found as T;
}

export function fieldOf(holder: unknown, key: string): unknown {
  return isPlainObject(holder) && Object.hasOwn(holder, key) ? holder[key] : undefined;
}

export function verbOf(method: string): Verb | undefined {
  return VERBS.find((verb) => verb === method.toLowerCase());
}

export function operationsOf(document: Document, basePath: string | undefined): PlacedOperation[] {
  return pathsOf(document).flatMap(([path, item]) =>
    VERBS.flatMap((verb) => {
      const operation = item[verb];
      if (!operation) return [];
      const base = basePath ?? basePathOf(operation, item, document);
      return { method: verb.toUpperCase(), path, fullPath: base + path, operation };
    }),
  );
}

/** The path of the first server, from the first of these that lists servers. */
export function basePathOf(...levels: Served[]): string {
  const [{ url = '/', variables = {} } = {}] = levels.flatMap(({ servers }) => servers ?? []);
  const filled = url.replace(/\{([^}]*)\}/g, (_, name: string) => variables[name]?.default ?? '');
  return filled.replace(/^(?:[^/]*\/\/[^/]*|\.)?\/?/, '/').replace(/\/$/, '');
}

function pathsOf({ paths = {} }: Document): [string, PathItem][] {
  return Object.entries(paths).filter(([path]) => path.startsWith('/'));
}
