import { subscribe } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { Server } from 'node:net';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as audit from '../audit/index.js';
import type * as core from '../core/index.js';
import { routerOf } from '../web/router-stack.js';
import { CommandError } from './command.js';

const NEEDS_COMPILER = /^ERR_(UNKNOWN_FILE_EXTENSION|UNSUPPORTED_TYPESCRIPT_SYNTAX|MODULE_NOT_FOUND)$/;

/** The server is the module's export of that name, or one with WebSockets that began to listen during loading. */
export async function loadApp(file: string): Promise<{ app: object; server: Server | undefined }> {
  const listening: Server[] = [];
  subscribe('tracing:net.server.listen:asyncStart', (message) =>
    listening.push((message as { server: Server }).server),
  );
  const exports = await importModule(file);
  // CommonJS that was compiled from a module keeps its default export one level down.
  const exported = isRecord(exports.default) ? exports.default.default : exports.default;
  const app: unknown = typeof exported === 'function' && !isApp(exported) ? await exported() : exported;
  const named = exports.server ?? (exports.default as { server?: unknown } | undefined)?.server;
  const server = named instanceof Server ? named : listening.find((one) => one.listenerCount('upgrade') > 0);
  if (isApp(app)) return { app: app as object, server };
  throw new CommandError(
    `The default export of ${basename(file)} must be an Express app, or a function that returns one.`,
  );
}

async function importModule(file: string): Promise<Record<string, unknown>> {
  const isTypeScript = /\.([cm]?ts|tsx)$/.test(file);
  const tsx = isTypeScript ? resolveFrom(file, 'tsx') : undefined;
  if (tsx) await importFile(tsx);
  try {
    return await importFile(file);
  } catch (error) {
    if (/Top-level await .* "cjs"/.test(String(error))) {
      throw new CommandError(
        `${basename(file)} or a file that it imports uses await at the top level, which CommonJS does not allow.\n` +
          `Rename it to ${basename(file).replace(/\.\w+$/, '.mts')}, or set "type": "module" in package.json.`,
      );
    }
    // Newer versions of Node strip types by themselves, but take neither decorators nor a '.js' for a '.ts'.
    const isUncompiled =
      error instanceof SyntaxError || NEEDS_COMPILER.test(`${(error as { code?: string }).code}`);
    if (!isTypeScript || tsx || !isUncompiled) throw error;
    throw new CommandError(
      `Node cannot load ${basename(file)} by itself: ${(error as Error).message}\n` +
        'Run "npm install --save-dev tsx", or name the compiled .js file.',
    );
  }
}

/** The copy of this package that the app uses, since only that one can read its chains. */
export async function loadLibrary(file: string): Promise<typeof audit & typeof core> {
  const [main, auditPath] = [
    resolveFrom(file, 'portcullis-security'),
    resolveFrom(file, 'portcullis-security/audit'),
  ];
  if (!main || !auditPath)
    return { ...(await import('../core/index.js')), ...(await import('../audit/index.js')) };
  // What tsx loads for `require` is another copy than what it loads for `import`.
  const require = createRequire(file);
  const load = (path: string): unknown => (main in require.cache ? require(path) : importFile(path));
  return { ...((await load(main)) as typeof core), ...((await load(auditPath)) as typeof audit) };
}

function importFile(path: string): Promise<Record<string, unknown>> {
  return import(pathToFileURL(path).href) as Promise<Record<string, unknown>>;
}

function resolveFrom(file: string, name: string): string | undefined {
  try {
    return createRequire(file).resolve(name);
  } catch {
    return undefined;
  }
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function isApp(value: unknown): boolean {
  return typeof value === 'function' && ('lazyrouter' in value || routerOf(value) !== undefined);
}
