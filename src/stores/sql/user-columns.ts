import { isReservedName, isUsername, MAX_USERNAME_LENGTH } from '../../authentication/load-user.js';
import type { UserDetails } from '../../authentication/user-details.js';
import { ConfigurationError, HttpError } from '../../core/errors.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import { hashText } from '../../passwords/hash-text.js';
import { isStorable } from './database.js';

const MAX_EMAIL_LENGTH = 320;
const FLAGS_WITHOUT_COLUMN = ['accountNonLocked', 'accountNonExpired', 'credentialsNonExpired'] as const;

/** The fields to change in a stored user. A field that is left out stays as it is. */
export interface UserChanges {
  readonly email?: string | null | undefined;
  /** A hash, never the password itself. */
  readonly password?: string | Uint8Array | null | undefined;
  /** Replaces the whole list. Roles carry their `ROLE_`. */
  readonly authorities?: readonly string[] | undefined;
  readonly enabled?: boolean | undefined;
}

type Columns = Record<string, string | number | null>;

/**
 * What makes two names the same. It is worked out here because the databases' own `lower` depends on their locale.
 * Going through capitals joins the letters that have two small forms, such as σ and ς.
 */
export function usernameKey(name: unknown): string | undefined {
  if (!isUsername(name) || !isStorable(name)) return undefined;
  const key = name.normalize('NFKC').toLowerCase().toUpperCase().toLowerCase().normalize('NFKC');
  return key.length <= MAX_USERNAME_LENGTH ? key : undefined;
}

export function columnsOfNewUser(user: UserDetails & Pick<UserChanges, 'email'>): Columns {
  checkOptions('createUser()', user, [
    'username',
    'email',
    'password',
    'authorities',
    'enabled',
    ...FLAGS_WITHOUT_COLUMN,
  ]);
  // User.withUsername() sets these. Dropping one that blocks the user would let them in.
  const flag = FLAGS_WITHOUT_COLUMN.find((name) => user[name] !== undefined && user[name] !== true);
  if (flag) throw new ConfigurationError(`createUser() cannot store ${flag}. Use enabled: false.`);
  const key = usernameKey(user.username);
  if (key === undefined) throw badText('username', MAX_USERNAME_LENGTH);
  if (isReservedName(user.username)) throw badField('username', 'is reserved');
  // Only an assigned character keeps its key for ever. Unicode 17 made U+A7F1 an S, and so one name another.
  if (/\p{Unassigned}/u.test(user.username))
    throw badField('username', 'must contain only known Unicode characters');
  const { username, email, password, authorities = [], enabled = true } = user;
  return {
    username,
    username_key: key,
    ...columnsOf({ email, password, authorities, enabled: enabled as boolean }),
  };
}

export function columnsOf({ email, password, authorities, enabled }: UserChanges): Columns {
  const hash = hashText(password) ?? null;
  if (email != null && !(isText(email) && email.length <= MAX_EMAIL_LENGTH))
    throw badText('email', MAX_EMAIL_LENGTH);
  if (password != null && !isText(hash)) {
    throw new ConfigurationError("A user's password must be a hash. Did you forget to await encode()?");
  }
  if (authorities !== undefined && !(Array.isArray(authorities) && authorities.every(isText))) {
    throw badField('authorities', 'must be a list of non-empty strings');
  }
  return {
    ...(email !== undefined && { email }),
    ...(password !== undefined && { password: hash }),
    ...(authorities !== undefined && { authorities: JSON.stringify([...new Set(authorities)]) }),
    ...(enabled !== undefined && { enabled: Number(booleanOption("A user's enabled", enabled)) }),
  };
}

function isText(value: unknown): value is string {
  return isStorable(value) && value !== '';
}

function badText(field: string, maxLength: number): HttpError {
  return badField(field, `must be 1 to ${maxLength} characters of well-formed text, without NUL`);
}

// These values usually come from a request, so a bad one is the client's mistake.
function badField(field: string, message: string): HttpError {
  return new HttpError(400, 'The user is not valid.', { errors: [{ field, message }] });
}
