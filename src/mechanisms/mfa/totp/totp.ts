import type { UserDetails } from '../../../authentication/user-details.js';
import { AuthenticationError, ConfigurationError, HttpError } from '../../../core/errors.js';
import { checkOptions } from '../../../core/options.js';
import { accountOf, type AccountKey } from '../../../login/account-key.js';
import type { Extension } from '../../../login/extension.js';
import type { FactorAnswer } from '../../../login/factors/factor.js';
import { FACTOR_OPTIONS, readFactorOptions, type FactorOptions } from '../options.js';
import { messages } from './messages.js';
import { codeField, PAGE } from './pages.js';
import { SecretKeys } from './secret-keys.js';
import { TotpAccounts } from './totp-accounts.js';
import { serveTotp } from './totp-endpoints.js';

/** The options of `totp()`. */
export interface TotpOptions extends FactorOptions {
  /** The name of your site, as authenticator apps show it. */
  issuer: string;
  /** Encrypts the secrets: 32 or more random characters. To rotate it, pass `[newKey, oldKey]`. */
  encryptionKey: string | readonly string[];
  /** `1`, the default, also accepts the codes just before and after the present one. `0` does not. */
  window?: 0 | 1;
}

/** The extension, with what an admin's tools need. Each method takes a user of your user service. */
export interface Totp extends Extension {
  isEnrolled(user: UserDetails): Promise<boolean>;
  /** Removes the secret and the recovery codes, for a user who has lost both or whom you delete. */
  remove(user: UserDetails): Promise<void>;
  /** Encrypts the user's secret with the first key. Each accepted code does that too. */
  reencrypt(user: UserDetails): Promise<void>;
}

/**
 * Codes from an authenticator app as a second factor, with recovery codes. It needs the packages `otpauth` and `uqr`.
 *
 * @example
 * httpSecurity().with(totp({ issuer: 'Acme', encryptionKey: process.env.TOTP_KEY, store: await sqlFactorStore(db) }));
 */
export function totp(options: TotpOptions): Totp {
  checkOptions('totp()', options, ['issuer', 'encryptionKey', 'window', ...FACTOR_OPTIONS]);
  const { issuer, store, requiredFor, window = 1 } = options;
  const { maxAge } = readFactorOptions('totp()', options);
  if (typeof issuer !== 'string' || !/^[^:\p{C}]{1,64}$/u.test(issuer))
    throw new ConfigurationError(
      "totp() needs an issuer such as 'Acme', of up to 64 characters and with no colon.",
    );
  if (window !== 0 && window !== 1) throw new ConfigurationError('totp() window must be 0 or 1.');
  const accounts = new TotpAccounts(store, new SecretKeys(options.encryptionKey), window);
  const enrolledAt = async (account: AccountKey) => (await accounts.statusOf(account)).enrolledAt;
  const t = messages();

  return {
    name: 'totp',
    configure(chain) {
      const access = chain.addFactor({
        name: 'totp',
        store,
        requiredFor,
        form: { label: t('verify'), fields: [codeField()] },
        setUp: { label: t('setUp'), path: PAGE },
        enrolledAt,
        verify: async (account, answer) => accepted(await accounts.useCode(account, codeIn(answer))),
      });
      chain.addFactor({
        name: 'recovery',
        store,
        form: { label: t('useRecoveryCode'), fields: [{ name: 'code', label: t('recoveryCode') }] },
        enrolledAt,
        async verify(account, answer, req) {
          accepted(await accounts.useRecoveryCode(account, codeIn(answer)));
          const change = { account, change: 'recovery-code-used', summary: messages(req)('codeUsed') };
          if (req) chain.announceChange(req, change);
          return true;
        },
      });
      serveTotp(chain, { accounts, access, issuer, maxAge });
      if (chain.paths.session) chain.addPageLink('account', { label: t('title'), path: PAGE });
    },
    isEnrolled: async (user) => (await enrolledAt(accountOf(user))) !== undefined,
    remove: async (user) => void (await accounts.remove(accountOf(user))),
    reencrypt: (user) => accounts.reencrypt(accountOf(user)),
  };
}

function codeIn({ code }: FactorAnswer): string {
  if (typeof code === 'string' && code.length <= 100) return code;
  const errors = [{ field: 'code', message: 'must be a string of up to 100 characters' }];
  throw new HttpError(400, 'Send code as text, in JSON or in a form.', { code: 'ERR_VALIDATION', errors });
}

function accepted(isRight: boolean): true {
  if (isRight) return true;
  throw new AuthenticationError(messages()('wrongCode'), { code: 'ERR_BAD_CODE' });
}
