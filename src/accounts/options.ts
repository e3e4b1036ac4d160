import type { Authentication } from '../core/authentication.js';
import { parseDuration, type Duration } from '../core/duration.js';
import { ConfigurationError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { booleanOption, checkOptions } from '../core/options.js';
import type { Page } from '../login/pages/send-page.js';
import { checkHandlers } from '../web/handler-option.js';
import type { AccountStore } from './account-store.js';
import { LINK_OPTIONS, type LinkOptions } from './links/link-options.js';
import type { LinkMail } from './links/link-sender.js';
import { PasswordPolicy, type PasswordPolicyOptions } from './password-policy.js';
import { checkRegistrationOptions, type RegistrationOptions } from './registration-form.js';

export const PLACE = 'accounts()';

/** The options of `accounts()`. */
export interface AccountsOptions extends LinkOptions {
  /** Writes to your users. Required, unless they are in an `InMemoryUserDetailsManager`. */
  accountStore?: AccountStore | undefined;
  /** `false` turns registration off. */
  registration?: RegistrationOptions | false;
  /** With `true`, a local user can log in only once their email is verified. */
  requireVerifiedEmail?: boolean;
  passwordPolicy?: PasswordPolicyOptions;
  /** How long a link to reset a password is valid. Defaults to `'10m'`. */
  resetTtl?: Duration;
  /** How long a link to verify an email is valid. Defaults to `'1h'`. */
  verificationTtl?: Duration;
  /**
   * How recent a login must be to end another one, and a second factor must be to change the email. Defaults to
   * `'10m'`.
   */
  recentLogin?: Duration;
  /** With `true`, `POST /logout-all` needs a recent login too. */
  confirmLogoutAll?: boolean;
  /** Returns the body of `GET /me`. Defaults to `{ username, roles }`. */
  me?: (caller: Authentication) => unknown;
  /** Returns the page to show at `/account`. It gets the built-in page, to add your own text and links to. */
  accountPage?: (page: Page, caller: Authentication) => MaybePromise<Page>;
  /**
   * Where a chain without `tokenEndpoints()` serves the JSON endpoints. Defaults to `/api/auth`. With `false`, it
   * serves none.
   */
  apiPath?: string | false;
  /** Goes in front of the paths of the pages, such as `/users`. */
  pagePath?: string;
}

/** The options, checked and with their defaults. */
export interface Settings extends Pick<AccountsOptions, 'me' | 'accountPage' | 'apiPath'> {
  readonly registration: RegistrationOptions | undefined;
  readonly requireVerifiedEmail: boolean;
  readonly passwordPolicy: PasswordPolicy;
  readonly mails: Readonly<Record<'verify' | 'confirm' | 'reset', LinkMail>>;
  /** In milliseconds. */
  readonly recentLogin: number;
  readonly confirmLogoutAll: boolean;
  readonly pagePath: string;
}

export function readOptions(options: AccountsOptions): Settings {
  checkOptions(PLACE, options, [
    ...LINK_OPTIONS,
    'accountStore',
    'registration',
    'requireVerifiedEmail',
    'passwordPolicy',
    'resetTtl',
    'verificationTtl',
    'recentLogin',
    'confirmLogoutAll',
    'me',
    'accountPage',
    'apiPath',
    'pagePath',
  ]);
  checkHandlers(PLACE, options, ['me', 'accountPage']);
  const { registration = {}, resetTtl = '10m', verificationTtl = '1h', me, apiPath, pagePath = '' } = options;
  const ttl = parseDuration(`${PLACE} verificationTtl`, verificationTtl);
  const mails = {
    verify: { purpose: 'verify-email', name: 'verify', ttl },
    confirm: { purpose: 'verify-email', name: 'confirm', ttl },
    reset: { purpose: 'reset-password', name: 'reset', ttl: parseDuration(`${PLACE} resetTtl`, resetTtl) },
  } satisfies Record<string, LinkMail>;
  return {
    registration: registration === false ? undefined : checkRegistrationOptions(registration),
    requireVerifiedEmail: booleanOption(`${PLACE} requireVerifiedEmail`, options.requireVerifiedEmail),
    passwordPolicy: new PasswordPolicy(options.passwordPolicy),
    mails,
    recentLogin: parseDuration(`${PLACE} recentLogin`, options.recentLogin ?? '10m'),
    confirmLogoutAll: booleanOption(`${PLACE} confirmLogoutAll`, options.confirmLogoutAll),
    me,
    accountPage: options.accountPage,
    apiPath: apiPath === undefined || apiPath === false ? apiPath : prefixOption('apiPath', apiPath),
    pagePath: prefixOption('pagePath', pagePath),
  };
}

function prefixOption(name: string, path: unknown): string {
  if (typeof path === 'string' && /^(\/[\w.~-]+)*\/?$/.test(path)) return path.replace(/\/$/, '');
  throw new ConfigurationError(`${PLACE} ${name} must be a plain path, such as '/users'.`);
}
