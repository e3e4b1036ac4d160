import { fork } from 'node:child_process';
import { statSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import type { AuditOptions, RequestToExplain } from '../audit/index.js';
import type { AuthenticationInit } from '../core/authentication.js';
import { CommandError } from './command.js';

export type Question =
  | { readonly audit: AuditOptions }
  | {
      readonly explain: Omit<RequestToExplain, 'authentication'>;
      readonly caller: AuthenticationInit | undefined;
    };

export interface Job {
  readonly file: string;
  readonly question: Question;
}

/** The key sets it apart from what the app itself may send to a process manager. */
export interface Reply {
  readonly portcullis: { readonly answer: unknown } | { readonly problem: string };
}

const TIME_LIMIT_SECONDS = 120;

/**
 * Loads the app in a process of its own. Whatever it prints goes to stderr, and neither its open handles nor its
 * `process.exit()` can change how the command ends.
 */
export function askApp<Answer>(module: string, question: Question): Promise<Answer> {
  const file = resolve(module);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new CommandError(`There is no file ${module}. Name the module that exports the app.`);
  }
  const child = fork(new URL(`app-process${extname(import.meta.url)}`, import.meta.url), {
    stdio: ['ignore', process.stderr, process.stderr, 'ipc'],
  });
  let outcome: Reply['portcullis'] | undefined;
  const end = (reached: Reply['portcullis']): void => {
    outcome ??= reached;
    child.kill('SIGKILL');
  };
  const problem = `${module} did not return an app within ${TIME_LIMIT_SECONDS} seconds. Does it wait for a service?`;
  const timer = setTimeout(end, TIME_LIMIT_SECONDS * 1000, { problem }).unref();

  return new Promise((resolve, reject) => {
    child.on('message', (message: Partial<Reply> | null) => {
      if (message?.portcullis) end(message.portcullis);
    });
    child.on('error', reject).on('close', (code, signal) => {
      clearTimeout(timer);
      outcome ??= {
        problem: `${module} ended the process (${signal ?? `code ${code}`}) before it gave an app.`,
      };
      if ('answer' in outcome) resolve(outcome.answer as Answer);
      else reject(new CommandError(outcome.problem));
    });
    child.send({ file, question } satisfies Job);
  });
}
