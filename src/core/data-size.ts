import { ConfigurationError } from './errors.js';

const UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

/** Returns the bytes in a size such as `'512'` or `'10MB'`. As in Spring, 1KB is 1,024 bytes. */
export function parseDataSize(place: string, value: string): number {
  const [, amount, unit = 'B'] = /^(\d{1,16}) ?([KMGT]?B)?$/.exec(value) ?? [];
  const bytes = Number(amount) * 1024 ** UNITS.indexOf(unit);
  if (Number.isSafeInteger(bytes)) return bytes;
  throw new ConfigurationError(
    `${place} must be a size: a whole number and B, KB, MB, GB or TB, such as '10MB'.`,
  );
}
