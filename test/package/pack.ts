import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Builds and packs once, into a folder outside the checkout where no development dependency can be found. */
export default function pack({ provide }) {
  const folder = mkdtempSync(join(tmpdir(), 'portcullis-package-'));
  execFileSync('npm', ['pack', '--silent', '--pack-destination', folder], { stdio: 'inherit' });
  provide('tarball', join(folder, readdirSync(folder)[0]));
  return () => rmSync(folder, { recursive: true, force: true });
}
