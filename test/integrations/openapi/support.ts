import { validate } from '@readme/openapi-parser';
import { expect } from 'vitest';

export const ANSWER = { responses: { 200: { description: 'Done.' } } };

/** A document from `{ 'GET /path': fields of the operation }`. */
export function documentOf(operations, rest = {}) {
  const paths = {};
  for (const [name, fields] of Object.entries(operations)) {
    const [method, path] = name.split(' ');
    const parameters = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string' },
    }));
    (paths[path] ??= { parameters })[method.toLowerCase()] = { ...ANSWER, ...fields };
  }
  return { openapi: '3.1.0', info: { title: 'Test', version: '1' }, paths, ...rest };
}

/** The operations by `'GET /path'`. */
export function operationsOf({ paths }) {
  return Object.fromEntries(
    Object.entries(paths).flatMap(([path, { parameters: _, ...item }]) =>
      Object.entries(item).map(([verb, operation]) => [`${verb.toUpperCase()} ${path}`, operation]),
    ),
  );
}

/** The parser does not notice a scheme that is used and not defined. */
export async function expectValid(document) {
  const { errors } = await validate(structuredClone(document), { resolve: { external: false } });
  expect(errors ?? []).toEqual([]);
  const used = Object.values(operationsOf(document)).flatMap(({ security = [] }) =>
    security.flatMap(Object.keys),
  );
  expect(Object.keys(document.components?.securitySchemes ?? {})).toEqual(expect.arrayContaining(used));
}
