/** The function that OpenTelemetry, or another tracer that uses shimmer, has wrapped. Others come back as they are. */
export function unwrapped<T extends object>(handle: T): T {
  const { __original: original } = handle as { __original?: T };
  // An error handler is not wrapped, and names itself.
  return typeof original === 'function' && original !== handle ? unwrapped(original) : handle;
}
