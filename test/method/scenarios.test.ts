// dialects.test.ts runs the same scenarios under other compilers.
import { test } from 'vitest';
import { scenarios } from './dialects/scenarios.js';

test.each(Object.keys(scenarios))('%s', (name) => scenarios[name]({ legacy: false, minified: false }));
