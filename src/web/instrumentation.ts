/** The function that OpenTelemetry, or another tracer that uses shimmer, has wrapped. Others come back as they are. */
export function unwrapped<T extends object>(handle: T): T {
  const { __original: original } = handle as { __original?: T };
  return typeof original === 'function' ? unwrapped(original) : handle;
}
