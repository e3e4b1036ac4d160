import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Mail } from 'portcullis-security/accounts';

const MAX_FILES = 1000;

/** Stands in for a mail server. A link opens an account, so never serve this directory. */
export async function writeToOutbox(directory: string, { to, subject, text }: Mail): Promise<void> {
  await mkdir(directory, { recursive: true, mode: 0o700 });
  const name = `${Date.now()}-${randomUUID()}`;
  // The draft is beside the directory, so that a reader never finds half a mail.
  const draft = `${directory}.${name}`;
  await writeFile(draft, JSON.stringify({ to, subject, text }, undefined, 2), { mode: 0o600 });
  await rename(draft, join(directory, `${name}.json`));

  const link = /^http\S+token=\S+$/m.exec(text)?.[0];
  console.log(`Mail to ${to}: ${subject}${link ? `\n  ${link}` : ''}`);

  const oldest = (await readdir(directory)).sort().slice(0, -MAX_FILES);
  await Promise.all(oldest.map((file) => rm(join(directory, file), { force: true })));
}
