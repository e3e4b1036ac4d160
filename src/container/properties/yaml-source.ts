import { isMap, parseAllDocuments, visit, type Document } from 'yaml';
import { ConfigurationError } from '../../core/errors.js';
import { lineAt } from './read-text.js';
import { nestedSource, type Source } from './source.js';
import { describeToken, unfilledToken } from './unfilled-token.js';

const QUOTE_IT = 'Check the indentation, and quote a value that contains punctuation.';
const PLAIN_SPACES = 'The line has a no-break space, as text from a web page may. Use plain spaces.';
const ADVICE: Readonly<Record<string, string>> = {
  DUPLICATE_KEY: 'A key is set twice. Remove one.',
  TAB_AS_INDENT: 'Indent with spaces, not tabs.',
};

/** Returns one source for each document, in the order of the file. */
export function yamlSources(file: string, text: string): Source[] {
  const documents = parseAllDocuments(text, { merge: true, prettyErrors: false, logLevel: 'error' });
  // A file with nothing but a directive has errors and no document.
  if ('empty' in documents && documents.errors.length + documents.warnings.length > 0) throw notMapping(file);
  return documents.map((document) => sourceOf(file, text, document));
}

// The parser's own messages quote the text, which may be a secret, so they are never passed on.
function sourceOf(file: string, text: string, document: Document): Source {
  const refusal = (offset: number, advice: string): Error =>
    new ConfigurationError(`${file}, line ${lineAt(text, offset)}: this is not valid YAML. ${advice}`);

  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const line = text.split('\n')[lineAt(text, problem.pos[0]) - 1] ?? '';
    const token = unfilledToken(/^\S*/.exec(text.slice(problem.pos[0]))?.[0].replace(/[,\]}]+$/, '') ?? '');
    if (token) throw refusal(problem.pos[0], describeToken(token));
    throw refusal(
      problem.pos[0],
      line.includes('\u00A0') ? PLAIN_SPACES : (ADVICE[problem.code] ?? QUOTE_IT),
    );
  }

  visit(document, {
    Scalar(role, node) {
      // After a colon or a dash, such a space turns a whole group of keys or items into one text.
      const misplaced = role === 'key' ? /\u00A0/ : /^(?:[\w.-]+:|-)?\u00A0/;
      if (node.type === 'PLAIN' && misplaced.test(node.source ?? '')) {
        throw refusal(node.range?.[0] ?? 0, PLAIN_SPACES);
      }
      if (node.anchor && node.source === '')
        throw refusal(node.range?.[0] ?? 0, 'Quote a value that starts with &.');
      // Values stay as they were typed: a PIN of 007 must not become 7.
      if (node.value !== null && typeof node.value !== 'symbol') node.value = node.source;
    },
    Alias(_role, node) {
      if (!node.resolve(document)) throw refusal(node.range?.[0] ?? 0, 'Quote a value that starts with *.');
    },
    Pair(_role, { key }) {
      if (isMap(key)) throw refusal(key.range?.[0] ?? 0, QUOTE_IT);
    },
  });

  let root: unknown;
  try {
    root = document.toJS() ?? {};
  } catch {
    throw new ConfigurationError(`${file} has too many aliases, or merges something that is not a mapping.`);
  }
  if (typeof root !== 'object' || Array.isArray(root)) throw notMapping(file);
  return nestedSource(file, root as object, { keepNulls: true });
}

function notMapping(file: string): Error {
  return new ConfigurationError(`${file} must have 'key: value' lines, with a space after each colon.`);
}
