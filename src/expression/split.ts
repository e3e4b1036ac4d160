import { fail } from './errors.js';

const MAX_TEXT = 100_000;
const MAX_PATTERN_TEXT = 1000;
const MAX_SEPARATOR = 100;

/** Text in which every character that is special to a pattern has a backslash. */
const PLAIN = /^(?:[^\\^$.*+?()[\]{}|]|\\[^\p{L}\p{N}])+$/u;
/** One character or set, perhaps repeated, perhaps between spaces. No such pattern can backtrack for long. */
const SIMPLE =
  /^(?:\\s\*)?(?:[^\\^$.*+?()[\]{}|]|\\[sdw]|\\[^\p{L}\p{N}]|\[(?:[^\\[\]&]|\\[sdw]|\\[^\p{L}\p{N}])+\])\+?(?:\\s\*)?$/u;

/** Java's `split`: the separator is a pattern, and empty parts at the end are dropped. */
export function split(text: string, separator: string): string[] {
  const splitter = splitterOf(separator);
  const limit = typeof splitter === 'string' ? MAX_TEXT : MAX_PATTERN_TEXT;
  if (text.length > limit) fail(`split() takes at most ${limit} characters with this separator.`);
  const parts = text.split(splitter);
  if (parts.length > 1) while (parts.at(-1) === '') parts.pop();
  return parts;
}

function splitterOf(separator: string): string | RegExp {
  if (separator.length <= MAX_SEPARATOR) {
    if (PLAIN.test(separator)) return separator.replace(/\\(.)/gsu, '$1');
    try {
      if (SIMPLE.test(separator)) return new RegExp(separator);
    } catch {
      // A set such as [z-a]. The message below covers it.
    }
  }
  return fail(
    String.raw`split() takes plain text or a simple pattern, such as ',', '[,;]', '\s+' or '\s*,\s*'. Write '\.' for a dot and '\|' for a bar.`,
  );
}
