import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { emailOf, isVerified, type AccountStore } from '../../accounts/account-store.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { HttpError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { accountOf } from '../../login/account-key.js';
import { casesOf, race, type ContractCase } from './contract.js';

interface Stores {
  readonly accountStore: AccountStore;
  readonly users: UserDetailsService;
}

// Shaped like bcrypt's, since a store may check that.
const [HASH, NEW_HASH] = ['a', 'b'].map((letter) => `$2b$04$${letter.repeat(21)}.${letter.repeat(30)}.`) as [
  string,
  string,
];

/**
 * Returns the checks that an AccountStore with `createUser` must pass, together with the service that reads its users.
 *
 * @example
 * for (const { name, run } of accountStoreContract(() => ({ accountStore, users }))) test(name, run);
 */
export function accountStoreContract(createStores: () => MaybePromise<Stores>): ContractCase[] {
  return casesOf(createStores, {
    async 'creates a user with an id, whose email is not verified'(stores) {
      const email = newEmail();
      const user = await add(stores, email);
      assert.deepEqual([emailOf(user), user.password, [...user.authorities]], [email, HASH, ['ROLE_USER']]);
      assert.notEqual(accountOf(user).id, undefined);
      assert.equal(await isVerified(stores.accountStore, user), false);
    },

    async 'accepts one of 10 simultaneous registrations of a name, and rejects the rest with 409'(stores) {
      const username = newName();
      const statuses = await race(10, () =>
        add(stores, newEmail(), username).then(
          () => 201,
          (error: unknown) => (error instanceof HttpError ? error.status : String(error)),
        ),
      );
      assert.deepEqual(statuses.sort(), [201, ...Array<number>(9).fill(409)]);
    },

    async 'finds a user by email in any letter case, and treats no character as a wildcard'(stores) {
      const email = newEmail();
      const user = await add(stores, email);
      const find = async (text: string) =>
        (await stores.accountStore.findUsersByEmail(text)).map((one) => accountOf(one));
      assert.deepEqual(await find(email.toUpperCase()), [accountOf(user)]);
      for (const wildcard of ['%', '_', '.']) assert.deepEqual(await find(wildcard + email.slice(1)), []);
    },

    async "changes one user's password, and nothing else"(stores) {
      const [email, other] = [newEmail(), await add(stores, newEmail())];
      const user = await add(stores, email);
      await stores.accountStore.updateUser(user, { password: NEW_HASH });
      const changed = await load(stores, user.username);
      assert.deepEqual([changed.password, emailOf(changed)], [NEW_HASH, email]);
      assert.equal((await load(stores, other.username)).password, HASH);
    },

    async "stores one user's verified email, and keeps the password"(stores) {
      const [user, other] = [await add(stores, newEmail()), await add(stores, newEmail())];
      for (const verifiedEmail of [emailOf(user) as string, newEmail()]) {
        await stores.accountStore.updateUser(await load(stores, user.username), { verifiedEmail });
        const changed = await load(stores, user.username);
        assert.deepEqual([changed.password, emailOf(changed)], [HASH, verifiedEmail]);
        assert.equal(await isVerified(stores.accountStore, changed), true);
      }
      assert.equal(await isVerified(stores.accountStore, await load(stores, other.username)), false);
    },
  });
}

const newName = (): string => `u${randomUUID().slice(-12)}`;
const newEmail = (): string => `${newName()}@example.com`;

async function add(stores: Stores, email: string, username = newName()): Promise<UserDetails> {
  await stores.accountStore.createUser?.({ username, email, password: HASH, authorities: ['ROLE_USER'] }, {});
  return load(stores, username);
}

async function load({ users }: Stores, username: string): Promise<UserDetails> {
  const user = await users.loadUserByUsername(username);
  assert.ok(user, 'The user service does not find a user whom the store created.');
  return user;
}
