import { defineConfig } from 'vitest/config';
import { changingTheProcess, common } from '../../vitest.config.js';

const FOLDERS =
  'accounts,authentication,builder,controllers,integrations,login,mechanisms,method,released,testing,tokens,web';

export default defineConfig({
  ...common,
  test: {
    include: [`test/{${FOLDERS}}/**/*.test.ts`],
    // The last two compile the source, which is not possible with mutants in it.
    exclude: [...changingTheProcess, '**/dialects.test.ts', 'test/released/api.test.ts'],
    setupFiles: ['scripts/mutation/in-worker.ts', 'test/support/setup.ts'],
    sequence: { setupFiles: 'list' },
    isolate: false,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
