// Runs before each test file. Most files share a process with the ones before them.
import { afterAll, vi } from 'vitest';
import { forgetWarnings } from '../../src/core/warnings.js';

forgetWarnings();
afterAll(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
});
