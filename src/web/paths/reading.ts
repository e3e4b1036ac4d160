/** One way to read a path as segments. */
export interface Reading {
  readonly segments: readonly string[];
  /** The segments in lower case. */
  readonly folded: readonly string[];
  /** Some escapes are still in the segments, so captured variables need decoding. */
  readonly escaped: boolean;
  readonly trailingSlash: boolean;
}

/** Lowers ASCII alone, as the router does. `toLowerCase` would also turn the Kelvin sign into a `k`. */
export function foldCase(text: string): string {
  return /[A-Z]/.test(text) ? text.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase()) : text;
}

/** Reads a path that starts with a slash. `decode` is applied to each segment. */
export function read(path: string, decode?: (segment: string) => string, escaped = false): Reading {
  const raw = path.slice(1).split('/');
  if (raw[raw.length - 1] === '') raw.pop();
  const segments = decode ? raw.map(decode) : raw;
  return {
    segments,
    folded: /[A-Z]/.test(path) ? segments.map(foldCase) : segments,
    escaped,
    trailingSlash: path.length > 1 && path.endsWith('/'),
  };
}

// Escapes of the printable characters that a client may also send as they are, and of `%` itself.
const OPTIONAL_ESCAPE = /%(2[124-9a-f]|3[0-9a-e]|[4-6][0-9a-f]|7[0-9a-e])/gi;

/**
 * The readings that rules must hold for. The router compares literals before decoding, so `/%40me` does not
 * reach a route `/@me`; a file server decodes first, splits at `%2F` and drops empty segments.
 * Throws on a malformed escape.
 */
export function readingsOf(path: string): readonly [Reading, ...Reading[]] {
  if (!path.includes('%')) return [read(path)];
  const asFile = read(decodeURIComponent(path).replace(/\/{2,}/g, '/'));
  const escapesKept = path.replace(OPTIONAL_ESCAPE, '%25$1');
  return escapesKept === path ? [asFile] : [read(escapesKept, decodeURIComponent, true), asFile];
}
