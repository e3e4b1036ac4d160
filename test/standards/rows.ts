import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** The rows of the standards table. */
export const rows = readFileSync('docs/evidence/standards.md', 'utf8')
  .split('\n')
  .filter((line) => line.startsWith('|'))
  .slice(2)
  .map((line) => {
    const [, source, , status, tests] = line.split('|').map((cell) => cell.trim());
    const citations = (tests ? tests.split('<br>') : []).map((link) => {
      const [, title, path] = /^\[(.+)\]\((.+)\)$/.exec(link);
      return { title, file: resolve('docs/evidence', path) };
    });
    return { source, status, citations };
  });
