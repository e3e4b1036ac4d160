import type { UserDetails } from '../../../authentication/user-details.js';
import { booleanOption, checkOptions } from '../../../core/options.js';
import { accountOf } from '../../../login/account-key.js';
import type { Extension } from '../../../login/extension.js';
import { FACTOR_OPTIONS, readFactorOptions, type FactorOptions } from '../options.js';
import { Ceremonies } from './ceremonies.js';
import { messages } from './messages.js';
import { Nonces } from './nonces.js';
import { PAGE } from './page.js';
import { PasskeyAccounts } from './passkey-accounts.js';
import { servePasskeys } from './passkey-endpoints.js';
import { readRelyingParty, type RelyingParty } from './relying-party.js';
import { SCRIPT_PATH } from './script.js';

/** The options of `passkeys()`. */
export interface PasskeysOptions extends RelyingParty, FactorOptions {
  /** With `false`, a user who has only a passkey can still log in with a password alone. Defaults to `true`. */
  secondFactor?: boolean;
}

/** The extension, with what an admin's tools need. Each method takes a user of your user service. */
export interface Passkeys extends Extension {
  isEnrolled(user: UserDetails): Promise<boolean>;
  /** Removes all passkeys, for a user who has lost them or whom you delete. */
  remove(user: UserDetails): Promise<void>;
}

/**
 * Passkeys, to log in without a password or as a second factor. It needs the package `@simplewebauthn/server`.
 *
 * @example
 * httpSecurity().formLogin().with(passkeys({ rpId: 'example.com', store: await sqlFactorStore(db) }));
 */
export function passkeys(options: PasskeysOptions): Passkeys {
  checkOptions('passkeys()', options, [
    'rpId',
    'rpName',
    'allowedOrigins',
    'secondFactor',
    ...FACTOR_OPTIONS,
  ]);
  const { store, requiredFor } = options;
  const { maxAge } = readFactorOptions('passkeys()', options);
  const optional = !booleanOption('passkeys() secondFactor', options.secondFactor, true);
  const accounts = new PasskeyAccounts(store);
  const ceremonies = new Ceremonies(readRelyingParty(options), accounts, new Nonces(store));
  const t = messages();

  return {
    name: 'passkeys',
    configure(chain) {
      const access = chain.addFactor({
        name: 'webauthn',
        store,
        optional,
        requiredFor,
        form: { label: t('use') },
        script: SCRIPT_PATH,
        setUp: { label: t('add'), path: PAGE },
        enrolledAt: async (account) => (await accounts.of(account)).enrolledAt,
        verify: (account, answer) => ceremonies.verify(account, answer),
        identify: (answer) => ceremonies.identify(answer),
      });
      servePasskeys(chain, { accounts, ceremonies, access, maxAge });
      if (chain.paths.session) chain.addPageLink('account', { label: t('title'), path: PAGE });
    },
    isEnrolled: async (user) => (await accounts.of(accountOf(user))).passkeys.length > 0,
    remove: (user) => accounts.removeAll(accountOf(user)),
  };
}
