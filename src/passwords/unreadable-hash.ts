import type { SecurityEvents } from '../core/events.js';
import { warnOnce } from '../core/warnings.js';
import { isBuiltIn } from './built-in.js';
import { isUnusablePassword } from './formats/django.js';
import { optionalFormatOf } from './optional-formats.js';
import type { PasswordEncoder } from './password-encoder.js';
import { readHash } from './read-hash.js';

/** The user sees only "wrong password", so tell the app the real reason. */
export function reportIfUnreadable(
  encoder: PasswordEncoder,
  encoded: string,
  username: string,
  events: SecurityEvents | undefined,
): void {
  if (!isBuiltIn(encoder) || encoder.canRead(encoded) || isUnusablePassword(encoded)) return;
  const advice = adviceForUnreadable(encoded);
  warnOnce(
    'PORTCULLIS_UNREADABLE_HASH',
    `A user's password hash cannot be read, so they cannot log in. ${advice}`,
    advice,
  );
  events?.publish({ type: 'unreadableHash', username, advice });
}

/** Says what to do about a hash that the encoder cannot read. It quotes nothing: the value may be a password. */
export function adviceForUnreadable(encoded: string): string {
  const format = optionalFormatOf(encoded);
  if (format) return `To read it, use new DelegatingPasswordEncoder({ alsoRead: ['${format}'] }).`;
  if (readHash(encoded)) return 'To read it, use a DelegatingPasswordEncoder.';
  if (readHash(encoded.trim()))
    return 'It has white space around it. A CHAR column pads its values: trim them.';
  return (
    'It is in an unknown format, cut short, or past a cost limit. Check the width of its column, ' +
    'or add the format to the alsoRead or legacy option of DelegatingPasswordEncoder.'
  );
}
