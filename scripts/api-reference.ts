// Generates the API reference from the doc comments, with one module for each entry point.
import { Application } from 'typedoc';
import { entryPoints } from './entry-points.js';

const OUTPUT = '.tmp/api';
const entries = entryPoints();

const typedoc = await Application.bootstrapWithPlugins({
  entryPoints: entries.map(({ path }) => `src/${path}.ts`),
  readme: 'none',
  disableSources: true,
  excludeInternal: true,
  skipErrorChecking: true,
  // Many option types are reachable without being exported. api-report.txt lists them.
  validation: { notExported: false },
});
const project = await typedoc.convert();
if (!project) process.exit(1);

// TypeDoc names a module after its folder. Readers know it by what they import.
for (const module of project.children ?? []) {
  const entry = entries.find(({ path }) => path === module.name || path === `${module.name}/index`);
  module.name = entry?.specifier ?? module.name;
}
await typedoc.generateDocs(project, OUTPUT);
if (typedoc.logger.hasErrors()) process.exit(1);
console.log(`Open ${OUTPUT}/index.html.`);
