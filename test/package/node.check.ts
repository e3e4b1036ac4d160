import { beforeAll, describe, expect, test } from 'vitest';
import { ENTRY_POINTS, installProject, OPTIONAL_PEERS } from './project.js';

describe('beside Express 4.18 alone', () => {
  let project;
  beforeAll(async () => void (project = await installProject('node')));

  test('no optional peer is installed', () => {
    expect(OPTIONAL_PEERS.filter(project.has)).toEqual([]);
  });

  test.each(ENTRY_POINTS)('%s loads, unless it is made for a peer and names that', async (specifier) => {
    const error = await project.run(`node -e "require('${specifier}')"`).then(
      () => undefined,
      (error) => error,
    );
    if (!/\/(sql|nestjs|graphql)$/.test(specifier)) expect(error).toBeUndefined();
    else if (error) expect(OPTIONAL_PEERS).toContain(/Cannot find package '(.*?)'/.exec(error.message)?.[1]);
  });

  test('the import alone loads no Express, which would double its cost', async () => {
    const program = "require('portcullis-security'); Object.keys(require.cache).join()";
    expect((await project.run(`node -p "${program}"`)).stdout).not.toMatch(
      /node_modules\/(express|cors|ipaddr\.js)\//,
    );
  });

  test('two copies work apart, and say so when they meet', async () => {
    const { stdout, stderr } = await project.run('node two-copies.mjs');
    const explained = expect.stringContaining('Two copies of portcullis-security');
    expect(JSON.parse(stdout)).toEqual({ mixed: Array(4).fill(explained), apart: 'ada' });
    expect(stderr).toContain('PORTCULLIS_TWO_COPIES');
  });

  test('import and require load one copy', async () => {
    project.linkPeers();
    const { stdout, stderr } = await project.run('node one-copy.mjs');
    expect(stdout).toBe('ada');
    expect(stderr).not.toContain('PORTCULLIS_TWO_COPIES');
  });
});

test('Kysely 0.29 installs, and stores a login on the Node 22 that it needs', async () => {
  const project = await installProject('kysely-0.29');
  const { stdout } = await project.run('node_modules/.bin/node --version; node_modules/.bin/node app.mjs');
  expect(stdout).toMatch(/^v22\..*\nada$/);
});
