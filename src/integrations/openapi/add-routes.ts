import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import type { Target } from '../../audit/targets.js';
import { guardsOfHandler } from '../../controllers/route-guards.js';
import { verbOf, type Document, type Operation, type Verb } from './document.js';
import { keyOf, type MissingRoute } from './routes.js';

/** Adds an operation that says what can be known of a route without running it. */
export function addRoute(document: Document, { method, path, target }: MissingRoute): void {
  const paths = (document.paths ??= {});
  // OpenAPI forbids two paths that differ only in the names of their parameters.
  const template = Object.keys(paths).find((other) => keyOf(other) === keyOf(path)) ?? path;
  const parameters = [...template.matchAll(/\{([^}]*)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  (paths[template] ??= {})[verbOf(method) as Verb] = {
    ...(target.kind === 'endpoint' && { tags: ['Security'] }),
    ...describeHandler(target),
    ...(parameters.length > 0 && { parameters }),
    responses: { default: { description: 'The response of the route.' } },
  };
}

function describeHandler({ handler, method }: Target): Operation {
  const mapping = handler && guardsOfHandler(handler);
  const named = mapping && {
    tags: [mapping.controller.replace(/(?<=.)Controller$/, '')],
    summary: mapping.method,
  };
  const mayTakeBody = mapping?.body === undefined && ['POST', 'PUT', 'PATCH'].includes(method);
  if (!mapping?.body && !mayTakeBody) return { ...named };
  const schema = (mapping?.body && jsonSchemaOf(mapping.body)) ?? {};
  return { ...named, requestBody: { content: { 'application/json': { schema } } } };
}

/** Undefined where the library cannot write one, or writes references, which would point into the document. */
function jsonSchemaOf(schema: object): object | undefined {
  try {
    const { $schema, ...rest } = (schema as StandardJSONSchemaV1)['~standard'].jsonSchema.input({
      target: 'draft-2020-12',
    });
    return JSON.stringify(rest).includes('"$ref"') ? undefined : rest;
  } catch {
    return undefined;
  }
}
