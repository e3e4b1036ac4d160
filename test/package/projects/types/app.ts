import * as portcullis from 'portcullis-security';
import { withMockUser } from 'portcullis-security/testing';
import { logIn } from './log-in.cjs';

declare module 'portcullis-security' {
  interface Principal {
    readonly level: number;
  }
}

const level: number | undefined = withMockUser({}, () => portcullis.currentAuthentication()?.principal.level);
// @ts-expect-error The types are not `any`.
const wrong: number = portcullis.httpSecurity();

void logIn(portcullis).then((name) => console.log(name, level, typeof wrong));
