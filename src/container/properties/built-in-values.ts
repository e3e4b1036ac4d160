import { randomBytes, randomUUID } from 'node:crypto';
import { EOL, homedir, tmpdir, userInfo } from 'node:os';
import { delimiter, sep } from 'node:path';
import { ConfigurationError } from '../../core/errors.js';

const VALUES = new Map<string, () => string>([
  ['random.value', () => randomBytes(16).toString('hex')],
  ['random.uuid', () => randomUUID()],
  ['random.int', () => String(randomBytes(4).readInt32BE())],
  ['random.long', () => String(randomBytes(8).readBigInt64BE())],
  ['user.home', homedir],
  ['user.dir', () => process.cwd()],
  ['user.name', () => userInfo().username],
  ['java.io.tmpdir', tmpdir],
  ['file.separator', () => sep],
  ['path.separator', () => delimiter],
  ['line.separator', () => EOL],
]);

/** Spring Boot's random values and Java's common system properties, for a placeholder that no source sets. */
export function builtInValue(name: string): string | undefined {
  const range = /^random\.(?:int|long)\W(?:(-?\d{1,19}), ?)?(-?\d{1,19})\W$/.exec(name);
  if (!range) return VALUES.get(name)?.();
  const [min, max] = [BigInt(range[1] ?? 0), BigInt(range[2] as string)];
  if (min >= max) throw new ConfigurationError(`\${${name}} needs a maximum that is above its minimum.`);
  // 192 bits leave no measurable bias after the remainder.
  return String(min + (BigInt(`0x${randomBytes(24).toString('hex')}`) % (max - min)));
}
