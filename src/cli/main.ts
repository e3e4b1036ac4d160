#!/usr/bin/env node
import { createRequire } from 'node:module';
import { PortcullisError } from '../core/errors.js';
import { suggest } from '../core/options.js';
import { escapeControls } from '../expression/render.js';
import { audit } from './audit.js';
import { CommandError, type Command } from './command.js';
import { explain } from './explain.js';
import { hashPassword } from './hash-password.js';
import { init } from './init/init.js';
import { secret } from './secret.js';

const COMMANDS = new Map<string, Command>([
  ['init', init],
  ['audit', audit],
  ['explain', explain],
  ['secret', secret],
  ['hash-password', hashPassword],
]);

const HELP = `Usage: portcullis <command> [options]

${[...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(15)}${summary}`).join('\n')}

  -h, --help     Show this, or the options of a command
  -v, --version  Show the version

<module> is a file whose default export is an Express app, or a function that returns one.
Exit codes: 0 done, 1 access has changed, 2 the command failed.`;

async function run([name, ...args]: string[]): Promise<number> {
  if (name === undefined) throw new CommandError(`Name a command.\n\n${HELP}`);
  if (name === '--version' || name === '-v') {
    console.log((createRequire(import.meta.url)('../../package.json') as { version: string }).version);
    return 0;
  }
  const wantsHelp = ['--help', '-h', 'help'].includes(name);
  const command = COMMANDS.get(wantsHelp ? (args[0] ?? '') : name);
  if (wantsHelp || (command && args.some((arg) => arg === '--help' || arg === '-h'))) {
    console.log(command?.help ?? HELP);
    return 0;
  }
  if (!command)
    throw new CommandError(`There is no command '${name}'. ${suggest(name, [...COMMANDS.keys()])}`);
  return command.run(args);
}

// A reader such as `head` may close the pipe before the table ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

run(process.argv.slice(2)).then(
  (code) => (process.exitCode = code),
  (error: unknown) => {
    const text = error instanceof PortcullisError ? error.message : String((error as Error).stack ?? error);
    console.error(`portcullis: ${text.split('\n').map(escapeControls).join('\n')}`);
    process.exitCode = 2;
  },
);
