import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync, linkSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Component, Inject } from 'portcullis-security/container';
import { dataFile } from './data-dir.js';
import { Settings } from './settings.js';

@Component
@Inject(Settings)
export class Secrets {
  readonly jwt: string;
  readonly session: string;
  readonly totp: string;

  constructor(settings: Settings) {
    this.jwt = settings.jwtSecret || keptSecret(dataFile(settings, 'signing.key'));
    this.session = keptSecret(dataFile(settings, 'session.key'));
    this.totp = keptSecret(dataFile(settings, 'totp.key'));
  }
}

/** Writes nothing if the file exists, so the directory may be read-only. */
function keptSecret(file: string): string {
  if (!existsSync(file)) createSecret(file);
  return readFileSync(file, 'utf8');
}

/** A link appears whole and never replaces a file, so instances that start together agree on one secret. */
function createSecret(file: string): void {
  const draft = `${file}.${randomUUID()}`;
  writeFileSync(draft, randomBytes(32).toString('base64url'), { mode: 0o600, flush: true });
  try {
    linkSync(draft, file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    rmSync(draft);
  }
}
