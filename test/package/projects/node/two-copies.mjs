import { cpSync } from 'node:fs';
import * as first from 'portcullis-security';
import { logIn } from './log-in.cjs';

cpSync('node_modules/portcullis-security', 'node_modules/second-copy', { recursive: true });
const second = await import('second-copy');

function messageOf(work) {
  try {
    return `It returned ${work()}.`;
  } catch (error) {
    return error.message;
  }
}

const handle = (req) =>
  [
    () => second.currentAuthentication(),
    () => second.authenticationOf(req),
    () => second.withGuards(() => 'the secret', second.PreAuthorize('isAuthenticated()'))(),
    () => second.runAs(first.currentAuthentication(), () => 'the secret'),
  ].map(messageOf);
console.log(JSON.stringify({ mixed: await logIn(first, { handle }), apart: await logIn(second) }));
