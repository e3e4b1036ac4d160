import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The CommonJS text of bcryptjs. The build puts the text itself here, because a bundled app has no file to read. */
export function bcryptjsSource(): string {
  return readFileSync(createRequire(import.meta.url).resolve('bcryptjs'), 'utf8');
}
