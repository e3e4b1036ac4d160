import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ApplicationContext } from 'portcullis-security/container';
import { onTestFinished } from 'vitest';

/** A folder with these files, removed after the test. */
export function folderWith(files) {
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

/** A context that sees nothing of this machine's settings, closed after the test. */
export function contextWith({ files = {}, ...options } = {}) {
  const context = new ApplicationContext({ env: {}, directory: folderWith(files), ...options });
  onTestFinished(() => context.close().catch(() => undefined));
  return context;
}

export function start(...classes) {
  return contextWith()
    .register(...classes)
    .start();
}
