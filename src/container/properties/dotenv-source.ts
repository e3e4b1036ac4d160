import { ConfigurationError } from '../../core/errors.js';
import { lineAt } from './read-text.js';
import { canonicalName, type Entry, type Source } from './source.js';

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', '"': '"', '\\': '\\' };

// Node's parseEnv skips a line that it cannot read and cuts a value at any '#', both without an error.
export function dotenvSource(file: string, text: string): Source {
  const source = new Map<string, Entry>();
  let offset = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    const match = pattern.exec(text);
    if (match) offset = pattern.lastIndex;
    return match;
  };
  const refusal = (advice: string): Error =>
    new ConfigurationError(`${file}, line ${lineAt(text, offset)}: ${advice}`);

  while (offset < text.length) {
    if (take(/\s+|#[^\n]*/y)) continue;
    const key = take(/(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*=/y)?.[1];
    if (key === undefined) throw refusal('expected NAME=value, or a comment that starts with #.');

    let value: string;
    let literal = false;
    if (take(/(?=[^\S\n]*["'])/y)) {
      const quoted = take(/[^\S\n]*(?:'([^']*)'|"((?:[^"\\]|\\[^])*)")[^\S\n]*(?=[#\n]|$)/y);
      if (!quoted) throw refusal(`the value of ${key} must end at its closing quote.`);
      literal = quoted[1] !== undefined;
      value =
        quoted[1] ?? (quoted[2] ?? '').replace(/\\([nr"\\])/g, (_, char: string) => ESCAPES[char] ?? '');
    } else {
      value = (take(/[^\n]*/y)?.[0].split(/\s#/)[0] ?? '').trim();
    }
    // The shell writes a default as ${NAME:-default}.
    if (!literal) value = value.replace(/((?<!\\)\$\{\w+:)-/g, '$1');
    source.set(canonicalName(key), { origin: file, key, text: value, literal });
  }
  return source;
}
