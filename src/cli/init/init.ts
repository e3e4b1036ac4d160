import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CommandError, readArguments, type Command } from '../command.js';
import { APP_FILES, DEPENDENCIES, IGNORED, SCRIPTS } from './app-files.js';
import { ownSource, PACKAGE } from './own-source.js';

type Files = Record<string, string>;

export const init: Command = {
  summary: 'Write a small working app',
  help: `Usage: portcullis init [directory]

Writes an app with a new secret, users in SQLite, a guarded route and a test.
The directory defaults to the current one. No existing file is changed.`,

  run(args) {
    const [directory = '.'] = readArguments(init, args, Math.min(args.length, 1), {}).positionals;
    try {
      mkdirSync(directory, { recursive: true });
      console.log(nextSteps(directory, writeApp(realpathSync(directory))));
      return 0;
    } catch (error) {
      if (!(error instanceof Error && 'syscall' in error)) throw error;
      throw new CommandError(
        `Could not write the app. Name a directory that you may write to.\n${error.message}`,
      );
    }
  },
};

/** Returns the names of the files that it wrote. */
function writeApp(directory: string): string[] {
  const existing = readdirSync(directory);
  const app: Files = { ...APP_FILES, '.env': `JWT_SECRET=${randomBytes(64).toString('base64url')}\n` };
  const taken = [...Object.keys(app), 'app.sqlite'].filter((name) => existing.includes(name));
  if (taken.length > 0) {
    throw new CommandError(
      `Nothing was written, because the directory already has ${taken.join(', ')}. ` +
        'Name a new directory: portcullis init my-app',
    );
  }

  if (!existing.includes('.gitignore')) app['.gitignore'] = `${['node_modules/', ...IGNORED].join('\n')}\n`;
  if (!existing.includes('package.json')) {
    const dependencies = { ...DEPENDENCIES, [PACKAGE]: ownSource(directory) };
    const manifest = { private: true, type: 'module', scripts: SCRIPTS, dependencies };
    app['package.json'] = `${JSON.stringify(manifest, undefined, 2)}\n`;
  }
  return writeAllOrNone(directory, app);
}

function writeAllOrNone(directory: string, files: Files): string[] {
  const written: string[] = [];
  try {
    for (const [name, text] of Object.entries(files)) {
      writeFileSync(join(directory, name), text, { flag: 'wx', mode: name === '.env' ? 0o600 : 0o666 });
      written.push(name);
    }
    return written;
  } catch (error) {
    for (const name of written) rmSync(join(directory, name));
    throw error;
  }
}

function nextSteps(directory: string, written: string[]): string {
  // An Express that the project already has must keep its version.
  const packages = Object.entries(DEPENDENCIES).map(([name, range]) =>
    name === 'express' ? name : `"${name}@${range}"`,
  );
  const commands = written.includes('package.json')
    ? ['npm install', 'npm test', 'npm start']
    : [`npm install ${packages.join(' ')}`, SCRIPTS.test, SCRIPTS.start];
  const path = /^[\w./][\w./-]*$/.test(directory) ? directory : `'${directory.replaceAll("'", "'\\''")}'`;
  if (directory !== '.') commands.unshift(`cd ${path}`);
  return [
    `Wrote ${written.join(', ')}.`,
    ...(written.includes('.gitignore') ? [] : [`Add ${IGNORED.join(' and ')} to your .gitignore.`]),
    '\nNext:\n',
    ...commands.map((command) => `  ${command}`),
  ].join('\n');
}
