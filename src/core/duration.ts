import { ConfigurationError } from './errors.js';

/** A number and a unit (`'500ms'`, `'30s'`, `'15m'`, `'12h'`, `'7d'`), or ISO 8601 (`'PT15M'`, `'P1DT12H'`). */
export type Duration = string;

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

// The subset that java.time.Duration reads. Months and years have no fixed length.
const ISO_8601 =
  /^P(?=.)(?:(?<d>\d{1,9})D)?(?:T(?=.)(?:(?<h>\d{1,9})H)?(?:(?<m>\d{1,9})M)?(?:(?<s>\d{1,9}(?:[.,]\d{1,9})?)S)?)?$/i;

/** Returns milliseconds. A bare number is rejected, because libraries disagree on whether it means seconds. */
export function parseDuration(place: string, value: Duration, { allowZero = false } = {}): number {
  const milliseconds = Math.round(millisecondsIn(String(value)));
  if (Number.isNaN(milliseconds)) {
    throw new ConfigurationError(
      `${place} must be a duration with a unit (ms, s, m, h or d), such as '15m' or 'PT15M'.`,
    );
  }
  if (milliseconds === 0 && !allowZero) throw new ConfigurationError(`${place} must be longer than zero.`);
  return milliseconds;
}

function millisecondsIn(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,9}(?:\.\d+)?) ?(ms|[smhd])$/.exec(text) ?? [];
  const parts: Record<string, string | undefined> = ISO_8601.exec(text)?.groups ?? { [unit]: amount };
  return Object.entries(parts).reduce(
    (sum, [name, count = '0']) => sum + Number(count.replace(',', '.')) * (MILLISECONDS[name] ?? NaN),
    0,
  );
}
