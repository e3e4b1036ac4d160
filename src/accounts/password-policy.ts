import type { Request, Response } from 'express';
import { callStore } from '../core/call-store.js';
import { ConfigurationError, HttpError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { checkOptions, countOption } from '../core/options.js';
import type { PageField } from '../login/pages/blocks.js';
import type { PasswordEncoder } from '../passwords/password-encoder.js';
import { passwordFault } from '../passwords/raw-password.js';
import { checkHandlers } from '../web/handler-option.js';
import { messages } from './messages.js';
import { badField } from './refusals.js';

const PLACE = 'accounts() passwordPolicy';
const WARNING_HEADER = 'Password-Warning';
/** A shorter name is part of too many good passwords. */
const MIN_WORD_LENGTH = 3;

/** The rules for new passwords. They do not require digits, capitals or symbols. */
export interface PasswordPolicyOptions {
  /** In characters. Defaults to 8. */
  minLength?: number;
  /** Words that a password must not contain besides the username, such as the name of your product. */
  words?: readonly string[];
  /** Asks a service such as Have I Been Pwned. If it throws, the request gets a 503. */
  isBreached?: (password: string) => MaybePromise<boolean>;
  /** With `'warn'`, a common, guessable or breached password is accepted, with the header `Password-Warning`. */
  weak?: 'reject' | 'warn';
  /** A rule of your own. Return a message to reject the password. */
  check?: (password: string, username: string) => MaybePromise<string | undefined>;
}

type Weakness = 'common' | 'guessable' | 'breached';

/** A new password, and where in the request it came from. */
interface Candidate {
  readonly field: string;
  readonly password: string;
  readonly username: string;
}

let commonPasswords: Promise<ReadonlySet<string>> | undefined;

export class PasswordPolicy {
  readonly #minLength: number;

  constructor(private readonly options: PasswordPolicyOptions = {}) {
    checkOptions(PLACE, options, ['minLength', 'words', 'isBreached', 'weak', 'check']);
    checkHandlers(PLACE, options, ['isBreached', 'check']);
    const { minLength, weak = 'reject', words = [] } = options;
    if (!['reject', 'warn'].includes(weak))
      throw new ConfigurationError(`${PLACE} weak must be 'reject' or 'warn'.`);
    if (!Array.isArray(words) || !words.every((word) => typeof word === 'string'))
      throw new ConfigurationError(`${PLACE} words must be a list of strings.`);
    this.#minLength = countOption(`${PLACE} minLength`, minLength, 8);
  }

  /** Throws a 400 for a password that the rules reject. */
  async check(req: Request, res: Response, { field, password, username }: Candidate): Promise<void> {
    const t = messages(req);
    if ([...password].length < this.#minLength)
      throw badField(field, t('tooShort', { length: this.#minLength }));
    if (passwordFault(password)) throw badField(field, t('unusablePassword'));
    const complaint = await this.options.check?.(password, username);
    if (complaint) throw badField(field, complaint);
    const weakness = await this.#weaknessOf(password, username);
    if (!weakness) return;
    if (this.options.weak !== 'warn') throw badField(field, t(weakness), 'ERR_WEAK_PASSWORD');
    res.set(WARNING_HEADER, weakness);
  }

  /** The sentence for a weak password that `check` let through. */
  warningOf(req: Request, res: Response): string | undefined {
    const weakness = res.get(WARNING_HEADER) as Weakness | undefined;
    return weakness && messages(req)(weakness);
  }

  fieldFor(req: Request, name: 'password' | 'newPassword'): PageField {
    const t = messages(req);
    const hint = t('passwordHint', { length: this.#minLength });
    return { name, label: t(name), type: 'password', autocomplete: 'new-password', hint };
  }

  async #weaknessOf(password: string, username: string): Promise<Weakness | undefined> {
    const { words = [], isBreached } = this.options;
    const folded = fold(password);
    commonPasswords ??= import('@zxcvbn-ts/language-common').then(
      ({ dictionary }) => new Set(dictionary['passwords-common']),
    );
    if ((await commonPasswords).has(folded)) return 'common';
    const known = [username, username.split('@')[0] as string, ...words].map(fold);
    if (known.some((word) => word.length >= MIN_WORD_LENGTH && folded.includes(word))) return 'guessable';
    return isBreached && (await callStore('breach check', () => isBreached(password)))
      ? 'breached'
      : undefined;
  }
}

/** An encoder may have a limit of its own, as bcrypt has 72 bytes. */
export async function hashOf(
  req: Request,
  encoder: PasswordEncoder,
  { field, password }: Candidate,
): Promise<string> {
  try {
    return await encoder.encode(password);
  } catch (error) {
    const isRefused = error instanceof HttpError && error.code === 'ERR_INVALID_PASSWORD';
    throw isRefused ? badField(field, messages(req)('unusablePassword')) : error;
  }
}

function fold(text: string): string {
  return text.normalize('NFKC').toLowerCase();
}
