import { sqlAccountStores, sqlApiKeyStore, sqlStores } from 'portcullis-security/sql';
import { accountStoreContract, apiKeyStoreContract, linkStoreContract } from 'portcullis-security/testing';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

/** The stores of `accounts()`, added to a database that already has users. `open` returns an empty one. */
export function accountScenarios(open) {
  describe('the stores of accounts()', () => {
    let db, users, accountStore, linkStore;
    beforeAll(async () => {
      ({ users } = await sqlStores((db = await open())));
      for (const username of ['ada', 'bob'])
        await users.createUser({ username, email: 'Family@example.com', authorities: [] });
      await sqlAccountStores(db);
      ({ accountStore, linkStore } = await sqlAccountStores(db));
    });
    afterAll(() => db.destroy());

    for (const { name, run } of [
      ...apiKeyStoreContract(() => sqlApiKeyStore(db)),
      ...linkStoreContract(() => linkStore),
      ...accountStoreContract(() => ({ users, accountStore })),
    ])
      test(name, run);

    test('finds all earlier users of one email, oldest first', async () => {
      expect(await accountStore.findUsersByEmail('family@example.com')).toMatchObject([
        { username: 'ada' },
        { username: 'bob' },
      ]);
    });

    test('an email that other code has changed is not verified', async () => {
      const user = await users.createUser({ username: 'eve', authorities: [] });
      await accountStore.updateUser(user, { verifiedEmail: 'eve@example.com' });
      expect(
        await accountStore.isEmailVerified(await users.updateUser('eve', { email: 'other@example.com' })),
      ).toBe(false);
    });

    test('extra fields are not dropped in silence', async () => {
      await expect(accountStore.createUser({ username: 'mal' }, { team: 'a' })).rejects.toThrow(
        'Wrap createUser',
      );
    });
  });
}
