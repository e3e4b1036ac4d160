import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { logIn } from './log-in.cjs';

const require = createRequire(import.meta.url);
for (const specifier of JSON.parse(process.env.ENTRY_POINTS)) {
  assert.deepEqual({ ...require(specifier) }, { ...(await import(specifier)) }, specifier);
}
const handle = () => require('portcullis-security').currentAuthentication().name;
console.log(await logIn(await import('portcullis-security'), { handle }));
