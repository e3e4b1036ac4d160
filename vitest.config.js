import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { entryPoints } from './scripts/entry-points.js';

const source = fileURLToPath(new URL('src', import.meta.url));

export default defineConfig({
  // A target below esnext makes esbuild lower standard decorators, which Node cannot parse.
  esbuild: { target: 'es2022' },
  resolve: {
    alias: entryPoints().map(({ specifier, path }) => ({
      find: new RegExp(`^${specifier}$`),
      replacement: `${source}/${path}.ts`,
    })),
  },
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // By default one core stays free, which on two cores doubles the time.
    maxWorkers: '100%',
  },
});
