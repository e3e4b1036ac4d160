import { HttpError } from '../../core/errors.js';

/** The codes by status. tRPC also has a number for each, in JSON-RPC's range. */
const CODES = {
  400: { graphql: 'BAD_USER_INPUT', trpc: 'BAD_REQUEST', jsonRpc: -32600 },
  401: { graphql: 'UNAUTHENTICATED', trpc: 'UNAUTHORIZED', jsonRpc: -32001 },
  403: { graphql: 'FORBIDDEN', trpc: 'FORBIDDEN', jsonRpc: -32003 },
  404: { graphql: 'NOT_FOUND', trpc: 'NOT_FOUND', jsonRpc: -32004 },
  409: { graphql: 'CONFLICT', trpc: 'CONFLICT', jsonRpc: -32009 },
  429: { graphql: 'TOO_MANY_REQUESTS', trpc: 'TOO_MANY_REQUESTS', jsonRpc: -32029 },
} as const;

type Status = keyof typeof CODES;
type Refusal = (typeof CODES)[Status] & { readonly status: number; readonly reason: string };

/** Undefined for anything but the client's own fault. A rule that could not be evaluated stays a server error. */
export function refusalOf(thrown: unknown): Refusal | undefined {
  if (!(thrown instanceof HttpError) || !(thrown.status in CODES)) return undefined;
  return { ...CODES[thrown.status as Status], status: thrown.status, reason: thrown.code };
}
