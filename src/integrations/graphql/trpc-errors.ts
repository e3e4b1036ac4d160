import { refusalOf } from './refusal.js';

/** The parts of tRPC's default error shape that are used here, so that a GraphQL app need not install tRPC. */
interface ErrorShape {
  code: number;
  data: { code: string; httpStatus: number; stack?: string };
}

/**
 * An `errorFormatter` for tRPC. It marks denials with the code `UNAUTHORIZED` (401) or `FORBIDDEN` (403), and leaves
 * other errors unchanged.
 *
 * @example
 * const t = initTRPC.create({ errorFormatter: (failure) => formatTrpcError(failure) });
 */
export function formatTrpcError<Shape extends ErrorShape>(failure: {
  shape: Shape;
  error: { code: string; cause?: unknown };
}): Shape & { data: { reason?: string } } {
  const { shape, error } = failure;
  // Any other code was chosen by the app, which may be hiding a denial as NOT_FOUND.
  const refusal = error.code === 'INTERNAL_SERVER_ERROR' ? refusalOf(error.cause) : undefined;
  if (!refusal) return shape;
  const { stack: _, ...data } = shape.data;
  return {
    ...shape,
    code: refusal.jsonRpc,
    data: { ...data, code: refusal.trpc, httpStatus: refusal.status, reason: refusal.reason },
  };
}
