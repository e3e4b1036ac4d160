// Holds src/ to its layers: imports point up the list, never in a cycle, and no layer above web knows Express.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';

const LAYERS = [
  'core',
  'expression',
  'passwords',
  'throttle',
  'authentication',
  'tokens',
  'method',
  'web',
  'login',
  'mechanisms',
  'accounts',
  'builder',
  'container',
  'controllers',
  'stores',
  'audit',
  'query',
  'integrations',
  'testing',
  'cli',
  'index.ts',
];

const root = process.argv[2] ?? 'src';
const files = readdirSync(root, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll('\\', '/'));
const layerOf = (file: string): number => LAYERS.indexOf(file.split('/')[0] as string);
const mechanismOf = (file: string): string | undefined => /^mechanisms\/([^/]+)\//.exec(file)?.[1];

const faults: string[] = [];
const importsOf = new Map<string, string[]>();

for (const file of files) {
  const { importedFiles } = ts.preProcessFile(readFileSync(`${root}/${file}`, 'utf8'));
  const specifiers = importedFiles.map(({ fileName }) => fileName);
  const targets = specifiers
    .filter((specifier) => specifier.startsWith('.'))
    .map((specifier) => posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts'));
  importsOf.set(file, targets);

  if (layerOf(file) < 0) faults.push(`${file} is in no layer.`);
  if (layerOf(file) < LAYERS.indexOf('web') && specifiers.some((name) => name.startsWith('express'))) {
    faults.push(`${file} imports Express from above the web layer.`);
  }
  for (const target of targets) {
    if (layerOf(target) > layerOf(file)) faults.push(`${file} imports ${target} from a lower layer.`);
    if (mechanismOf(file) && mechanismOf(target) && mechanismOf(file) !== mechanismOf(target))
      faults.push(`${file} imports another mechanism, ${target}.`);
  }
}

const visited = new Set<string>();
function findCycles(file: string, trail: string[]): void {
  if (trail.includes(file))
    faults.push(`A cycle: ${[...trail.slice(trail.indexOf(file)), file].join(' > ')}`);
  if (visited.has(file)) return;
  visited.add(file);
  for (const target of importsOf.get(file) ?? []) findCycles(target, [...trail, file]);
}
for (const file of files) findCycles(file, []);

if (faults.length > 0) {
  console.error(faults.join('\n'));
  process.exit(1);
}
console.log(`The imports of ${files.length} files follow the layers.`);
