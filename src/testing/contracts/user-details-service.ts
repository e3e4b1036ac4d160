import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { loadIdentity } from '../../authentication/load-user.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { casesOf, type ContractCase } from './contract.js';

/**
 * Returns the checks that a UserDetailsService must pass. `createService` receives a user, and must return a
 * service that contains that user.
 */
export function userDetailsServiceContract(
  createService: (
    user: UserDetails & { password: string; enabled: boolean },
  ) => MaybePromise<UserDetailsService>,
): ContractCase[] {
  const seed = async (enabled: boolean) => {
    const username = `user${randomBytes(6).toString('hex')}`;
    const user = { username, password: hashOf('a'), authorities: ['ROLE_USER', 'doc:read'], enabled };
    return { user, users: await createService({ ...user }) };
  };

  return casesOf(() => seed, {
    async 'returns the name, the hash and the authorities'(seed) {
      const { user, users } = await seed(true);
      assert.equal((await users.loadUserByUsername(user.username))?.password, user.password);
      const { name, authorities } = await loadIdentity(users, user.username);
      assert.deepEqual([name, authorities.toSorted()], [user.username, user.authorities]);
    },

    async 'finds no user for an unknown name, a pattern or an injection attempt'(seed) {
      const { user, users } = await seed(true);
      for (const name of [
        'nobody-at-all',
        '%',
        '.*',
        `${user.username.slice(0, -1)}_`,
        "' or '1'='1",
        '__proto__',
      ]) {
        assert.equal((await users.loadUserByUsername(name)) ?? null, null, `Found a user under ${name}`);
      }
    },

    async 'marks a disabled user, so that they cannot log in'(seed) {
      const { user, users } = await seed(false);
      await assert.rejects(async () => loadIdentity(users, user.username), { status: 401 });
    },

    async 'updates a hash only while the old one is stored, if it has updatePassword()'(seed) {
      const { user, users } = await seed(true);
      await users.updatePassword?.(user.username, hashOf('b'), user.password);
      await users.updatePassword?.(user.username, hashOf('c'), user.password);
      const expected = users.updatePassword ? hashOf('b') : user.password;
      assert.equal((await users.loadUserByUsername(user.username))?.password, expected);
    },
  });
}

/** Shaped like a bcrypt hash. */
function hashOf(letter: string): string {
  return `$2b$10$${letter.repeat(53)}`;
}
