import type { Request } from 'express';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { LoginField } from '../../login/pages/pages.js';

/** The options of `passportStrategy()`. `User` is what the strategy's verify callback passes to `done`. */
export interface PassportOptions<User = Record<string, unknown>> {
  /** Names the mechanism in paths and events. Defaults to the strategy's own name. */
  name?: string;
  /**
   * `'form'` starts a login from a posted form, `'redirect'` from a visit to a provider, and `'request'` checks
   * each request. It is detected for local, OAuth and SAML strategies, and is otherwise `'request'`.
   */
  type?: 'form' | 'redirect' | 'request';
  /** What you passed to `passport.authenticate()`, such as `{ scope: ['email'] }`. */
  authenticateOptions?: object;

  /** Returns the stored username of a local user, `true` to keep the user external, or `false` to reject them. */
  linkUser?: (user: User, info: unknown) => MaybePromise<string | boolean | null | undefined>;
  /** The name of an external user. Defaults to the `username`, `email` or `id`; for `'redirect'`, to `<name>:<id>`. */
  nameOf?: (user: User) => string;
  /** The authorities of an external user. Defaults to `user.authorities`; for `'redirect'`, to none. */
  authoritiesOf?: (user: User) => MaybePromise<readonly string[]>;

  /** Form and redirect: the text on the login page. */
  label?: string;
  /** Form: where it is posted. Redirect: where the sign-on starts. */
  path?: string;
  /** Form: the fields that the strategy reads. The first names the account. Detected for passport-local. */
  fields?: readonly LoginField[];
  /** Redirect: where the provider sends the browser back. Defaults to the path of the strategy's `callbackURL`. */
  callbackPath?: string;
  /** Redirect: `'POST'` for a provider that responds with a form, as SAML and Apple do. That needs HTTPS. */
  callbackMethod?: 'GET' | 'POST';

  /** Request: whether a request has this strategy's credentials. Defaults to having an `Authorization` header. */
  when?: (req: Request) => unknown;
  /** Request: whether a browser sends the credentials by itself. Defaults to `true`, except for bearer tokens. */
  automatic?: boolean;
  /** Request: turns the throttle off. Defaults to `false`, except for bearer tokens. */
  unguessable?: boolean;
}

/** The options, with the name settled. */
export type NamedOptions = PassportOptions<object> & { readonly name: string };
