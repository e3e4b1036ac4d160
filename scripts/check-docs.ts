// Checks the given Markdown pages, or all of them: links resolve, the index is complete, and examples run.
// With --links it skips the examples, which take minutes.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { examplesWork } from './docs/examples.js';
import { brokenLinks, unlistedPages } from './docs/links.js';

const GENERATED = new Set(['node_modules', 'dist', 'coverage']);

function pagesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name.startsWith('.') || GENERATED.has(entry.name)) return [];
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return pagesIn(path);
    return path.endsWith('.md') ? path : [];
  });
}

const { values, positionals } = parseArgs({
  options: { links: { type: 'boolean' } },
  allowPositionals: true,
});
const named = positionals.length > 0 ? positionals : undefined;
const manual = pagesIn('docs');

const problems = [
  ...(named ?? pagesIn('.')).flatMap(brokenLinks),
  ...(named ? [] : unlistedPages(join('docs', 'README.md'), manual)),
];
for (const problem of problems) console.error(problem);
if (problems.length === 0) console.log('Every relative link resolves.');

const examplesFail = !values.links && !examplesWork(named ?? ['README.md', ...manual]);
if (examplesFail || problems.length > 0) process.exit(1);
