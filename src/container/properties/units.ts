import { parseDataSize } from '../../core/data-size.js';
import { parseDuration } from '../../core/duration.js';

/**
 * Reads a duration, such as `15m` or `PT15M`, as milliseconds. Use it as a property's type, or in a schema.
 *
 * @example
 * properties.get('mail.timeout', Milliseconds);
 * z.object({ timeout: z.string().transform(Milliseconds) });
 */
export function Milliseconds(text: string): number {
  return parseDuration('The value', text.trim(), { allowZero: true });
}

/** Reads a size, such as `10MB`, as bytes. Use it as a property's type, or in a schema. */
export function Bytes(text: string): number {
  return parseDataSize('The value', text.trim());
}
