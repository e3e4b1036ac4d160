import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { compilePackage } from '../support/compile.js';

/** A user's project, outside the repository, with the compiled package in its node_modules. */
export async function createProject() {
  const root = mkdtempSync(join(tmpdir(), 'portcullis-cli-'));
  const installed = join(root, 'node_modules/portcullis-security');
  await compilePackage(installed);
  symlinkSync(resolve('node_modules'), join(installed, 'node_modules'), 'junction');

  const project = {
    root,
    bin: join(installed, 'dist/cli/main.js'),
    write(file, content) {
      mkdirSync(dirname(join(root, file)), { recursive: true });
      writeFileSync(join(root, file), content);
      return file;
    },
    install(name, folder = '.') {
      mkdirSync(join(root, folder, 'node_modules'), { recursive: true });
      symlinkSync(resolve('node_modules', name), join(root, folder, 'node_modules', name), 'junction');
    },
    async run(args, input = '') {
      const env = { ...process.env, FORCE_COLOR: undefined, NODE_PATH: undefined };
      const child = spawn(process.execPath, [project.bin, ...args], { cwd: root, env, timeout: 50_000 });
      child.stdin.on('error', () => {}).end(input);
      const [stdout, stderr, [code]] = await Promise.all([
        text(child.stdout),
        text(child.stderr),
        once(child, 'close'),
      ]);
      return { code, stdout, stderr };
    },
    remove: () => rmSync(root, { recursive: true }),
  };
  project.write('package.json', '{ "type": "module" }');
  project.install('express');
  return project;
}
