import { expect, test } from 'vitest';
import { installProject, startSignOn } from './project.js';

test.each(['jest-29', 'jest-30'])('%s needs no configuration', async (name) => {
  const project = await installProject(name);
  project.linkPeers();
  const { stderr } = await project.run('npx jest', await startSignOn());
  expect(stderr).toMatch(/Tests: +(\d+) passed, \1 total/);
});

test('a NestJS project with the default settings compiles, and ts-jest runs its tests', async () => {
  const project = await installProject('nestjs');
  const { stderr } = await project.run('npx tsc --noEmit && npx jest');
  expect(stderr).toMatch(/Tests: +1 passed, 1 total/);
});
