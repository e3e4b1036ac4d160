import type { Document, Operation } from './document.js';
import type { Needs } from './needs.js';

const ERROR_NAME = 'SecurityError';
const text = { type: 'string' };
const ERROR_SCHEMA = {
  type: 'object',
  required: ['timestamp', 'status', 'error', 'code', 'message', 'path'],
  properties: {
    timestamp: { ...text, format: 'date-time' },
    status: { type: 'integer' },
    error: text,
    code: text,
    message: text,
    path: text,
  },
};

const REFUSALS = {
  401: {
    name: 'Unauthorized',
    description: 'The caller is not logged in, or the credentials are not valid.',
  },
  403: { name: 'Forbidden', description: 'The caller is not allowed to do this.' },
};

/** Adds the 401 and 403 responses that the operation can get and does not describe yet. */
export function addRefusals(document: Document, operation: Operation, { refusals, chains }: Needs): void {
  // The app's own handlers write bodies that are not known here.
  const isCustom = chains.some(({ settings }) => Object.keys(settings.exceptionHandling ?? {}).length > 0);
  for (const status of refusals) {
    const { name, description } = REFUSALS[status];
    (operation.responses ??= {})[status] ??= isCustom ? { description } : share(document, name, description);
  }
}

function share(document: Document, name: string, description: string): object {
  const components = (document.components ??= {});
  const responses = (components.responses ??= {});
  if (!responses[name]) {
    (components.schemas ??= {})[ERROR_NAME] ??= structuredClone(ERROR_SCHEMA);
    const schema = { $ref: `#/components/schemas/${ERROR_NAME}` };
    responses[name] = { description, content: { 'application/json': { schema } } };
  }
  return { $ref: `#/components/responses/${name}` };
}
