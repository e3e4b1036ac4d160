import { isUint8Array } from 'node:util/types';

/** A stored hash as text. Drivers return binary columns as bytes, and `BINARY(n)` pads them with NUL. */
export function hashText(stored: unknown): string | undefined {
  if (typeof stored === 'string') return stored;
  if (!isUint8Array(stored)) return undefined;
  let end = stored.length;
  while (stored[end - 1] === 0) end--;
  return Buffer.from(stored.subarray(0, end)).toString();
}
