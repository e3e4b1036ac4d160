import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Request, Response } from 'express';
import { isReservedName } from '../authentication/load-user.js';
import type { UserDetails } from '../authentication/user-details.js';
import type { Duration } from '../core/duration.js';
import { ConfigurationError, HttpError } from '../core/errors.js';
import { booleanOption, checkOptions } from '../core/options.js';
import type { PageField } from '../login/pages/blocks.js';
import { checkHandlers } from '../web/handler-option.js';
import { readFields } from '../web/read-body.js';
import { isEmailAddress } from './mail/email-address.js';
import { messages } from './messages.js';
import { badField } from './refusals.js';

const PLACE = 'accounts() registration';
const MAX_FIELD_ERRORS = 20;
const MAX_FIELD_LENGTH = 1000;
const USERNAME = /^[^\p{C}\p{Zl}\p{Zp}]{1,254}$/u;
/** A schema that lets unknown keys through must not let a caller choose these. */
const PROTECTED = /^(?:_?id|authorities|roles?|enabled|email_?verified|_csrf|__proto__)$/i;

/** How users register. */
export interface RegistrationOptions {
  /** With `true`, users do not choose a username: their email is their username. */
  emailAsUsername?: boolean;
  /**
   * Validates the body: any Standard Schema, such as Zod's. Its output needs `username`, `email` and `password`. The
   * rest goes to the store's `createUser`.
   */
  schema?: StandardSchemaV1;
  /** Extra inputs of the page. Without a `schema`, they are read as text and go to `createUser`. */
  fields?: readonly PageField[];
  /** What each new user gets. Defaults to `['ROLE_USER']`. */
  authorities?: readonly string[];
  /** For each client address. Defaults to 20 in an hour. */
  limit?: { readonly limit: number; readonly window: Duration } | false;
  /** Returns the JSON body. Defaults to `{ id, username, email, enabled, roles }`. */
  response?: (user: UserDetails) => unknown;
}

interface Registration {
  readonly username: string;
  readonly email: string;
  readonly password: string;
  readonly fields: Record<string, unknown>;
}

export function checkRegistrationOptions(options: RegistrationOptions): RegistrationOptions {
  checkOptions(PLACE, options, ['emailAsUsername', 'schema', 'fields', 'authorities', 'limit', 'response']);
  booleanOption(`${PLACE} emailAsUsername`, options.emailAsUsername);
  checkHandlers(PLACE, options, ['response']);
  const { schema, fields = [], authorities = [] } = options;
  if (schema && typeof schema['~standard']?.validate !== 'function')
    throw new ConfigurationError(
      `${PLACE} schema must be a Standard Schema, such as one from Zod or Valibot.`,
    );
  if (!Array.isArray(authorities) || !authorities.every((one) => typeof one === 'string'))
    throw new ConfigurationError(`${PLACE} authorities must be strings, such as ['ROLE_USER'].`);
  const taken = fields.find(({ name }) => PROTECTED.test(name) || /^(?:username|email|password)$/.test(name));
  if (taken) throw new ConfigurationError(`${PLACE} cannot have the extra field '${taken.name}'. Rename it.`);
  return options;
}

export async function readRegistration(
  req: Request,
  res: Response,
  options: RegistrationOptions,
): Promise<Registration> {
  const t = messages(req);
  await readFields(req, res, []);
  const { _csrf, ...body } = Object(req.body) as Record<string, unknown>;
  const { schema, fields = [] } = options;
  const {
    username: chosenName,
    email,
    password,
    ...rest
  } = schema ? await validate(req, schema, body) : pick(req, fields, body);

  if (!isEmailAddress(email)) throw badField('email', t('badEmail'));
  const username = options.emailAsUsername ? email : chosenName;
  const isName = typeof username === 'string' && USERNAME.test(username) && username === username.trim();
  if (!isName || isReservedName(username)) throw badField('username', t('badUsername'));
  if (typeof password !== 'string') throw badField('password', t('required', { label: t('password') }));
  const extra = Object.entries(rest).filter(([name]) => !PROTECTED.test(name));
  return { username, email, password, fields: Object.fromEntries(extra) };
}

async function validate(
  req: Request,
  schema: StandardSchemaV1,
  body: unknown,
): Promise<Record<string, unknown>> {
  const result = await schema['~standard'].validate(body);
  if (!result.issues) return Object(result.value) as Record<string, unknown>;
  const errors = result.issues.slice(0, MAX_FIELD_ERRORS).map(({ path = [], message }) => ({
    field: path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.'),
    message,
  }));
  throw new HttpError(400, messages(req)('invalid'), { code: 'ERR_VALIDATION', errors });
}

function pick(
  req: Request,
  fields: readonly PageField[],
  body: Record<string, unknown>,
): Record<string, unknown> {
  const t = messages(req);
  const extra = fields.flatMap(({ name, label, optional }) => {
    const value = Object.hasOwn(body, name) ? body[name] : '';
    if (value === '' && optional) return [];
    if (typeof value !== 'string' || value === '') throw badField(name, t('required', { label }));
    if (value.length > MAX_FIELD_LENGTH || value.includes('\0'))
      throw badField(name, t('badField', { label }));
    return [[name, value] as const];
  });
  return {
    ...Object.fromEntries(extra),
    username: body.username,
    email: body.email,
    password: body.password,
  };
}
