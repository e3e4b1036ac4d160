import { refusalOf } from './refusal.js';

/** The parts of graphql's errors that are used here, so that a tRPC app need not install graphql. */
interface WrappedError {
  readonly originalError?: unknown;
  readonly extensions?: Readonly<Record<string, unknown>>;
}

/**
 * A `formatError` for Apollo Server. It marks denials with the code `UNAUTHENTICATED` or `FORBIDDEN`, and returns
 * other errors unchanged.
 *
 * @example
 * new ApolloServer({ typeDefs, resolvers, formatError: formatApolloError });
 */
export function formatApolloError<Formatted extends Pick<WrappedError, 'extensions'>>(
  formatted: Formatted,
  error: unknown,
): Formatted {
  const codes = codesOf(error);
  if (!codes) return formatted;
  const { stacktrace: _, ...extensions } = formatted.extensions ?? {};
  return { ...formatted, extensions: { ...extensions, ...codes } };
}

/**
 * A `formatError` for graphql-http, which also fits the `errors` that graphql's own `execute` returns. It sets
 * `extensions.code` of a denial to `UNAUTHENTICATED` or `FORBIDDEN`, and returns the same error.
 *
 * @example
 * app.all('/graphql', createHandler({ schema, formatError: formatGraphQLError }));
 */
export function formatGraphQLError<Thrown extends Error>(error: Thrown): Thrown {
  const codes = codesOf(error);
  return codes
    ? Object.assign(error, { extensions: { ...(error as WrappedError).extensions, ...codes } })
    : error;
}

/** A resolver's error arrives wrapped, and that of a context function arrives as it is. */
function codesOf(error: unknown): { code: string; reason: string } | undefined {
  const refusal = refusalOf((error as WrappedError | undefined)?.originalError ?? error);
  return refusal && { code: refusal.graphql, reason: refusal.reason };
}
