import type { Request, Response } from 'express';
import { ConfigurationError } from '../core/errors.js';
import { readFields } from '../web/read-body.js';
import type { ChainConfigurer, LoginAttempt } from './extension.js';

/** Where the body of a login has the name and the password. */
export interface PasswordFields {
  /** Defaults to `username`. It can be nested, as in `user.email`. */
  usernameField?: string;
  /** Defaults to `password`. */
  passwordField?: string;
}

export const PASSWORD_FIELD_OPTIONS = ['usernameField', 'passwordField'] as const;

export function passwordFieldsOf(place: string, options: PasswordFields): Required<PasswordFields> {
  const usernameField = fieldOption(`${place} usernameField`, options.usernameField ?? 'username');
  const passwordField = fieldOption(`${place} passwordField`, options.passwordField ?? 'password');
  if (usernameField !== passwordField) return { usernameField, passwordField };
  throw new ConfigurationError(`${place} needs different names for usernameField and passwordField.`);
}

export function fieldOption(place: string, name: unknown): string {
  if (typeof name === 'string' && /^[\w$:-]+(?:\.[\w$:-]+|\[[\w$:-]+\])*$/.test(name)) return name;
  throw new ConfigurationError(`${place} must name a field of the body, such as 'email' or 'user.email'.`);
}

export async function readPasswordAttempt(
  chain: ChainConfigurer,
  req: Request,
  res: Response,
  { usernameField, passwordField }: Required<PasswordFields>,
): Promise<LoginAttempt> {
  const values = await readFields(req, res, [usernameField, passwordField]);
  const [username, password] = [values[usernameField], values[passwordField]];
  return {
    mechanism: 'password',
    username,
    prove: () => chain.askProviders({ username, password, address: req.ip }),
  };
}
