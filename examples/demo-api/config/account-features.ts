import type { Extension } from 'portcullis-security';
import { accounts, apiKeys, oneTimeTokenLogin, switchUser } from 'portcullis-security/accounts';
import { Bean, Configuration, Inject, Token } from 'portcullis-security/container';
import { passkeys, totp } from 'portcullis-security/mfa';
import { sqlAccountStores, sqlApiKeyStore, sqlFactorStore } from 'portcullis-security/sql';
import { Registration } from '../accounts/forms.js';
import { AuditLog } from '../common/audit-log.js';
import { Mailer } from '../mail/mailer.js';
import { accountPage } from '../site/account-page.js';
import { Secrets } from './secrets.js';
import { Settings } from './settings.js';
import { Database } from './storage.js';

const NAME = 'Portcullis demo';

export interface AccountFeatures {
  /** Both chains get the same objects, so no way in skips a second factor. */
  readonly extensions: readonly Extension[];
  sendWaitingMail(): Promise<unknown>;
}
export const AccountFeatures = new Token<AccountFeatures>('AccountFeatures');

@Configuration
@Inject(Settings, Secrets, Mailer, AuditLog)
export class AccountConfig {
  constructor(
    private readonly settings: Settings,
    private readonly secrets: Secrets,
    private readonly mailer: Mailer,
    private readonly auditLog: AuditLog,
  ) {}

  @Bean(AccountFeatures, { destroy: (features) => features.sendWaitingMail() })
  @Inject(Database)
  async accountFeatures(db: Database): Promise<AccountFeatures> {
    const { origin } = this.settings;
    const { accountStore, linkStore } = await sqlAccountStores(db);
    const mailing = { origin, sendMail: this.mailer.send, accountStore, linkStore };
    const store = await sqlFactorStore(db);

    const userAccounts = accounts({
      ...mailing,
      accountStore: {
        ...accountStore,
        createUser: async (user, fields) => {
          await accountStore.createUser(user, fields);
          this.auditLog.registered(user.username);
        },
      },
      // Earlier clients of the demo keep working. In a real app, leave out `limit` and `weak`.
      registration: { schema: Registration, limit: false },
      passwordPolicy: { weak: 'warn' },
      accountPage,
    });
    const loginByLink = oneTimeTokenLogin(mailing);

    return {
      extensions: [
        userAccounts,
        loginByLink,
        totp({ issuer: NAME, encryptionKey: this.secrets.totp, store }),
        passkeys({ rpName: NAME, rpId: new URL(origin).hostname, allowedOrigins: [origin], store }),
        apiKeys({ store: await sqlApiKeyStore(db) }),
        switchUser(),
      ],
      sendWaitingMail: () => Promise.all([userAccounts.flush(), loginByLink.flush()]),
    };
  }
}
