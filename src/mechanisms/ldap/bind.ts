import type { Client } from 'ldapts';
import { checkAccountStatus } from '../../authentication/account-status.js';
import { BadCredentialsError } from '../../authentication/provider.js';
import type { UserDetails } from '../../authentication/user-details.js';
import { AuthenticationError } from '../../core/errors.js';

/** Result codes of RFC 4511. */
export const RESULT = {
  constraintViolation: 19,
  noSuchObject: 32,
  invalidDnSyntax: 34,
  inappropriateAuthentication: 48,
  invalidCredentials: 49,
  unwillingToPerform: 53,
};

/** Servers differ in which of these they use for an unknown, locked or passwordless entry. */
const REFUSALS = new Set<unknown>(Object.values(RESULT));

/**
 * Active Directory's sub-codes that only the right password reveals. 775, a locked account, comes for any password.
 * It would show that the account exists, so it counts as a wrong password.
 */
const FLAGS: Record<string, Partial<UserDetails>> = {
  532: { credentialsNonExpired: false },
  533: { enabled: false },
  701: { accountNonExpired: false },
  773: { credentialsNonExpired: false },
};
const WRONG_TIME_OR_PLACE = ['530', '531'];

export function resultOf(error: unknown): unknown {
  return (error as { code?: unknown } | undefined)?.code;
}

/** Throws the error again, unless it only says that the server has refused a bind. */
export function ignoreRefusal(error: unknown): void {
  if (!REFUSALS.has(resultOf(error))) throw error;
}

/** Checks a user's password. Throws a 401 if the directory rejects it. */
export async function bindUser(client: Client, name: string, password: string): Promise<void> {
  try {
    await client.bind(name, password);
  } catch (error) {
    ignoreRefusal(error);
    const subCode = /\bdata ([\da-f]{3}),/.exec((error as Error).message)?.[1] ?? '';
    checkFlags(FLAGS[subCode] ?? {});
    if (!WRONG_TIME_OR_PLACE.includes(subCode)) throw new BadCredentialsError();
    throw new AuthenticationError('The account may not log in at this time or from here.', {
      code: 'ERR_LOGIN_RESTRICTED',
    });
  }
}

/** Throws the error that a local user with these flags would get. */
export function checkFlags(flags: Partial<UserDetails>): void {
  checkAccountStatus(flags as UserDetails);
}
