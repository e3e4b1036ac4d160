import { basename } from 'node:path';
import { ConfigurationError } from '../../core/errors.js';
import { childrenOf, isDirectory, isFile } from './locations.js';
import { readText } from './read-text.js';
import { addEntry, stepsOf, type Entry, type Source } from './source.js';

const MAX_ITEMS = 1000;

/** Reads a folder of mounted secrets, in which each file's path is a key and its content the value. */
export function treeSource(root: string): Source {
  const source = new Map<string, Entry>();
  const items = [{ item: root, path: [] as string[] }];
  for (const { item, path } of items) {
    if (isDirectory(item)) {
      items.push(
        ...childrenOf(item).map((child) => ({ item: child, path: [...path, ...stepsOf(basename(child))] })),
      );
      if (items.length > MAX_ITEMS)
        throw new ConfigurationError(`${root} has more than ${MAX_ITEMS} files and folders.`);
    } else if (isFile(item)) {
      const entry = { origin: root, key: path.join('.'), literal: true, path };
      let text: string | undefined;
      // A file is read on first use, because a keystore or another binary file may be mounted beside the secrets.
      addEntry(source, {
        ...entry,
        get text() {
          return (text ??= withoutLineEnd(readText(item) ?? ''));
        },
      });
    }
  }
  return source;
}

/** Editors and `echo` end a single line with a line break that is not part of the value. */
function withoutLineEnd(text: string): string {
  return text.replace(/^([^\n]*)\n$/, '$1');
}
