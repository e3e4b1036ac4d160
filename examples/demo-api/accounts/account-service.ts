import { PreAuthorize } from 'portcullis-security';
import { Inject, Service } from 'portcullis-security/container';
import type { StoredUser } from 'portcullis-security/sql';
import { Users } from '../config/storage.js';
import type { AccountChanges } from './forms.js';

export interface Account extends Omit<StoredUser, 'authorities'> {
  readonly roles: string[];
}

const IsAdmin = PreAuthorize("hasRole('ADMIN')");

/** What an admin does to accounts. What users do to their own is in config/account-features.ts. */
@Service
@Inject(Users)
export class AccountService {
  constructor(private readonly users: Users) {}

  @IsAdmin
  async list(after: number): Promise<Account[]> {
    return (await this.users.listUsers({ after })).map(accountOf);
  }

  @IsAdmin
  async update(username: string, { roles, enabled }: AccountChanges): Promise<Account> {
    return accountOf(
      await this.users.updateUser(username, { authorities: roles && [...new Set(roles)], enabled }),
    );
  }
}

function accountOf({ authorities, ...user }: StoredUser): Account {
  return { ...user, roles: authorities };
}
