import { Properties as PropertiesFile, type PropertiesNode } from 'properties-file/parser';
import { ConfigurationError } from '../../core/errors.js';
import { addEntry, stepsOf, type Entry, type Source } from './source.js';
import { unfilledToken } from './unfilled-token.js';

/** Reads a Java .properties file. Returns one source for each of its documents, in the order of the file. */
export function propertiesSources(file: string, text: string): Source[] {
  const nodes = parse(file, text);
  // As in Java, a key that is repeated keeps its last value.
  let values = new Map<string, string>();
  const documents = [values];
  nodes.forEach((node, index) => {
    if (isSeparator(node, nodes[index - 1], nodes[index + 1])) documents.push((values = new Map()));
    if (node.type !== 'property') return;
    const refusal = (advice: string): Error =>
      new ConfigurationError(`${file}, line ${node.startingLineNumber}: ${advice}`);
    // Java would make such a space part of the key, and so lose the setting.
    if (/[^\S \t\n\r\f]/.test(node.key)) throw refusal('the name has a no-break space. Use plain spaces.');
    if (/^[#!]/.test(node.escapedKey)) throw refusal('a backslash continues into a comment. Remove it.');
    const key = node.key.trim();
    if (!key.endsWith('[]')) values.set(key, node.value);
    else
      node.value.split(',').forEach((item, at) => values.set(`${key.slice(0, -2)}[${at}]`, item.trimStart()));
  });
  return documents.map((document) => sourceOf(file, document));
}

function parse(file: string, text: string): PropertiesNode[] {
  try {
    return new PropertiesFile(text).nodes;
  } catch {
    // The parser's message quotes the text, which may be a secret.
    const line = text
      .split('\n')
      .findIndex((one) => /^(?!\s*[#!]).*?(?<!\\)(?:\\\\)*\\u(?![\da-fA-F]{4})/.test(one));
    throw new ConfigurationError(
      `${file}${line < 0 ? '' : `, line ${line + 1}`}: \\u must be followed by four hex digits. Write a plain backslash as \\\\.`,
    );
  }
}

/** `#---` or `!---`, unless it is part of a longer comment. */
function isSeparator(node: PropertiesNode, ...neighbours: (PropertiesNode | undefined)[]): boolean {
  if (node.type !== 'comment' || !/^[#!]---\s*$/.test(node.rawLine)) return false;
  return !neighbours.some((other) => other?.type === 'comment' && other.delimiter === node.delimiter);
}

function sourceOf(origin: string, values: ReadonlyMap<string, string>): Source {
  const source = new Map<string, Entry>();
  for (const [key, text] of values) {
    const path = stepsOf(key);
    if (path.length > 0)
      addEntry(source, { origin, key, text, literal: false, path, unfilled: unfilledToken(text) });
  }
  return source;
}
