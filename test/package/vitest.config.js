import { defineConfig } from 'vitest/config';

// `npm run check:package`. These checks install from the registry, so `npm test` leaves them out.
export default defineConfig({
  test: {
    include: ['test/package/*.check.ts'],
    globalSetup: 'test/package/pack.ts',
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
