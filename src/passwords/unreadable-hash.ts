import { optionalFormatOf } from './optional-formats.js';
import { readHash } from './read-hash.js';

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
