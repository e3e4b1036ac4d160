import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import { builtInValue } from './built-in-values.js';
import { describeEntry, type Entry } from './source.js';
import { describeToken, unfilledToken } from './unfilled-token.js';

const MAX_PLACEHOLDERS = 100;
const MAX_LENGTH = 1024 * 1024;

/** The entries that set a name, the one in force first. */
type Lookup = (name: string) => readonly Entry[];

/** Each random placeholder is drawn once, so that all who read a generated secret get the same one. */
const drawn = new WeakMap<Entry, Map<string, string | undefined>>();

/**
 * Replaces each `${name}` and `${name:default}` in an entry's text. `\${` is a plain `${`.
 * Returns undefined if the whole value comes from the default `#{null}`.
 */
export function expand(root: Entry, lookup: Lookup): string | undefined {
  let budget = MAX_PLACEHOLDERS;

  const expandEntry = (entry: Entry, trail: readonly Entry[]): string | undefined => {
    if (entry.literal) return entry.text;
    checkFilled(entry);
    return expandText(entry.text, 0, [...trail, entry]);
  };

  /** `text` starts at `base` in the text of the last entry on the trail. */
  const expandText = (text: string, base: number, trail: readonly Entry[]): string | undefined => {
    let result = '';
    let offset = 0;
    for (let start; (start = text.indexOf('${', offset)) >= 0;) {
      if (text[start - 1] === '\\') {
        result += text.slice(offset, start - 1) + '${';
        offset = start + 2;
        continue;
      }
      const end = indexOutsideBraces(text, '}', start + 2);
      if (end < 0) {
        throw new ConfigurationError(
          `${describeEntry(trail.at(-1) as Entry)} has a \${ with no }. For plain text, write \\\${.`,
        );
      }
      const value = replacement(text.slice(start + 2, end), base + start + 2, trail);
      if (start === 0 && end === text.length - 1 && value === undefined) return undefined;
      result += text.slice(offset, start) + (value ?? '');
      if (result.length > MAX_LENGTH)
        throw new ConfigurationError(`${describeEntry(root)} grows past 1 MiB.`);
      offset = end + 1;
    }
    return result + text.slice(offset);
  };

  const replacement = (placeholder: string, base: number, trail: readonly Entry[]): string | undefined => {
    if (--budget < 0) {
      throw new ConfigurationError(
        `${describeEntry(root)} needs more than ${MAX_PLACEHOLDERS} placeholders.`,
      );
    }
    const entry = trail.at(-1) as Entry;
    const colon = indexOutsideBraces(placeholder, ':', 0);
    const written = colon < 0 ? placeholder : placeholder.slice(0, colon);
    const name = (expandText(written, base, trail) ?? '').trim();
    // In `port: ${PORT:8080}` both names are one property, so an entry looks only at those below itself.
    const entries = lookup(name);
    const found = entries[entries.indexOf(entry) + 1];
    if (found && trail.includes(found)) {
      const keys = [...trail, found].map(({ key }) => key).join(' -> ');
      throw new ConfigurationError(`${describeEntry(root)} refers to itself: ${keys}.`);
    }
    if (found) return expandEntry(found, trail);
    const builtIn = drawOnce(entry, base, name);
    if (builtIn !== undefined) return builtIn;
    if (colon < 0) throw notSet(entry, written);
    const fallback = placeholder.slice(colon + 1);
    return /^#\{ *null *\}$/.test(fallback) ? undefined : expandText(fallback, base + colon + 1, trail);
  };

  return expandEntry(root, []);
}

function drawOnce(entry: Entry, position: number, name: string): string | undefined {
  const values = drawn.get(entry) ?? new Map<string, string | undefined>();
  const key = `${position} ${name}`;
  if (!values.has(key)) drawn.set(entry, values.set(key, builtInValue(name)));
  return values.get(key);
}

function checkFilled(entry: Entry): void {
  if (entry.unfilled)
    throw new ConfigurationError(`${describeEntry(entry)}: ${describeToken(entry.unfilled)}`);
  // In other formats this may be a real value, and even a secret, so the warning does not repeat it.
  if (!unfilledToken(entry.text)) return;
  warnOnce(
    'PORTCULLIS_UNFILLED_TOKEN',
    `${describeEntry(entry)} looks like a Maven @token@ that nothing has filled in. If it is the real value, set it in the environment.`,
    describeEntry(entry),
  );
}

function notSet(entry: Entry, name: string): Error {
  // What stands between the braces may be a piece of a password rather than a name.
  const isName = /^(?:[A-Z][A-Z\d_]*|[a-z-]+(?:\.[A-Za-z-]+)+)$/.test(name);
  return new ConfigurationError(
    `${describeEntry(entry)} refers to ${isName ? name : 'a property'}, which is not set. ` +
      'Set it, add a default as in ${NAME:default}, or write \\${ for plain text.',
  );
}

function indexOutsideBraces(text: string, wanted: string, start: number): number {
  let depth = 0;
  for (let index = start; index < text.length; index++) {
    if (text[index] === wanted && depth === 0) return index;
    if (text[index] === '{') depth++;
    else if (text[index] === '}') depth--;
  }
  return -1;
}
