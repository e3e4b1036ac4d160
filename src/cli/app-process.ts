// The process in which askApp() loads an app.
import { inspect } from 'node:util';
import type { Job, Reply } from './ask-app.js';
import { CommandError } from './command.js';
import { loadApp, loadLibrary } from './load-app.js';

async function answer({ file, question }: Job): Promise<unknown> {
  const { app, server } = await loadApp(file);
  const { auditRoutes, explainRequest, createAuthentication } = await loadLibrary(file);
  if ('audit' in question) return auditRoutes(app, { ...question.audit, server });
  const authentication = question.caller && createAuthentication(question.caller);
  return explainRequest(app, { ...question.explain, authentication });
}

const send = process.send?.bind(process);

function reply(outcome: Reply['portcullis']): void {
  // The app's last words should reach stderr before this process is ended.
  process.stdout.write('', () => process.stderr.write('', () => send?.({ portcullis: outcome })));
}

function report(error: unknown): void {
  const isOurs = error instanceof CommandError || (error as Error | undefined)?.name === 'ConfigurationError';
  reply({ problem: isOurs ? (error as Error).message : `The app failed.\n${inspect(error)}` });
}

process.on('uncaughtException', (error: NodeJS.ErrnoException) => {
  // A module that listens as it loads can be audited while the real server holds the port.
  if (error?.code !== 'EADDRINUSE') report(error);
});
process.once('disconnect', () => process.exit());
process.once('message', (job: Job) => {
  // Without this, a promise that never settles would keep the process waiting on its parent.
  process.channel?.unref();
  answer(job).then((value) => reply({ answer: value }), report);
});
