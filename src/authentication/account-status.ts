import { AuthenticationError, type ErrorCode } from '../core/errors.js';
import type { Strictness } from '../core/strictness.js';
import type { UserDetails } from './user-details.js';

const TRUE = new Set<unknown>([true, 1, 1n, '1', 't', 'true']);
const FALSE = new Set<unknown>([null, false, 0, 0n, '0', 'f', 'false', '']);

interface Status {
  readonly code: ErrorCode;
  readonly message: string;
  /** Flags that must be true if the user has them. */
  readonly admitting: readonly string[];
  /** Flags that must be false. */
  readonly barring: readonly string[];
}

/** `accountLocked` is also spelt `isAccountLocked`, `account_locked` and `is_account_locked`. */
function spellings(...names: string[]): string[] {
  const camel = names.flatMap((name) => [name, `is${name[0]?.toUpperCase()}${name.slice(1)}`]);
  return [...new Set([...camel, ...camel.map((name) => name.replace(/[A-Z]/g, '_$&').toLowerCase())])];
}

function status(code: ErrorCode, message: string, admitting: string, barring: string): Status {
  return { code, message, admitting: spellings(admitting), barring: spellings(barring) };
}

const STATUSES = [
  status('ERR_ACCOUNT_DISABLED', 'The account is disabled.', 'enabled', 'disabled'),
  status('ERR_ACCOUNT_LOCKED', 'The account is locked.', 'accountNonLocked', 'accountLocked'),
  status('ERR_ACCOUNT_EXPIRED', 'The account has expired.', 'accountNonExpired', 'accountExpired'),
  status(
    'ERR_CREDENTIALS_EXPIRED',
    'The password has expired.',
    'credentialsNonExpired',
    'credentialsExpired',
  ),
];

/** Apps give these names other meanings too: `active` may be "online", and `locked` a private profile. */
const DOUBTFUL_ADMITTING = spellings('active', 'activated');
const DOUBTFUL_BARRING = [
  ...spellings('inactive', 'banned', 'blocked', 'suspended', 'locked', 'deleted', 'deactivated'),
  ...['banned', 'blocked', 'suspended', 'locked', 'deleted', 'disabled'].flatMap((x) => [
    `${x}At`,
    `${x}_at`,
  ]),
];
const DOUBTFUL = [...DOUBTFUL_ADMITTING, ...DOUBTFUL_BARRING];

/** Throws a 401 if an account flag blocks the user. */
export function checkAccountStatus(user: UserDetails): void {
  for (const { code, message, admitting, barring } of STATUSES) {
    if (firstUnlike(user, admitting, TRUE) ?? firstUnlike(user, barring, FALSE))
      throw new AuthenticationError(message, { code });
  }
}

/** Reports a field that may have been meant to block this user, but does not. */
export function checkDoubtfulFlags(user: UserDetails, strictness: Strictness): void {
  const name = DOUBTFUL.find((one) => one in user);
  if (name === undefined) return;
  const fields = withoutMethods(user);
  const barring =
    firstUnlike(fields, DOUBTFUL_ADMITTING, TRUE) ?? firstUnlike(fields, DOUBTFUL_BARRING, FALSE);
  const hasRealFlag = user.enabled !== undefined || user.accountNonLocked !== undefined;
  if (barring === undefined && hasRealFlag) return;
  strictness.report(
    'checkAccountFlags',
    'PORTCULLIS_ACCOUNT_FLAG',
    `A user has the field '${barring ?? name}', which is not an account flag and does not block a login. ` +
      "In your user service, set 'enabled' from it, or leave it out.",
  );
}

/** A method of a doubtful name may do anything, so it is never called. */
function withoutMethods(user: object): object {
  const fields = DOUBTFUL.map((name) => [name, Reflect.get(user, name)] as const);
  return Object.fromEntries(fields.filter(([, value]) => typeof value !== 'function'));
}

/** The first of these flags that the user has with a value outside `expected`. */
function firstUnlike(
  user: object,
  names: readonly string[],
  expected: ReadonlySet<unknown>,
): string | undefined {
  for (const name of names) {
    const value = (user as Record<string, unknown>)[name];
    if (value !== undefined && !expected.has(readFlag(user, name, value))) return name;
  }
  return undefined;
}

function readFlag(user: object, name: string, field: unknown): unknown {
  // `isEnabled()` is a getter in Spring's style. A function under `enabled` is a mistake, and blocks the user.
  const value: unknown = typeof field === 'function' && /^is|disabled/.test(name) ? field.call(user) : field;
  // A promise blocks the user too, and its failure must not go unhandled.
  if (value instanceof Promise) value.catch(() => undefined);
  if (!(value instanceof Uint8Array)) return value;
  // MySQL drivers return BIT(1) as one byte, and binary text columns as their characters.
  return value.length === 1 && (value[0] as number) <= 1 ? value[0] : Buffer.from(value).toString();
}
