import { AsyncLocalStorage } from 'node:async_hooks';
import { sql } from 'kysely';
import { sqlStores } from 'portcullis-security/sql';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';

export function gatheringScenarios(getDb) {
  let users, revocationStore, ada, bob;
  beforeEach(async () => {
    ({ users, revocationStore } = await sqlStores(getDb()));
    ada = await users.createUser({ username: 'ada', authorities: ['A'] });
    bob = await users.createUser({ username: 'bob', authorities: ['B'] });
    await revocationStore.revoke('bob', 5);
  });

  test('marks, names and ids of concurrent requests take one query, and each resumes in its context', async () => {
    const queries = vi.spyOn(Object.getPrototypeOf(getDb().getExecutor()), 'compileQuery');
    onTestFinished(() => queries.mockRestore());
    const request = new AsyncLocalStorage();
    const reads = [
      () => users.loadUserByUsername('ADA'),
      () => users.loadUserByUsername('ada'),
      () => users.loadUserById(bob.id),
      () => users.loadUserByUsername(String(ada.id)),
      () => revocationStore.find(['ada', 'bob']),
    ];
    const answers = await Promise.all(
      reads.map((read, index) => request.run(index, async () => [await read(), request.getStore()])),
    );
    expect(answers).toMatchObject([
      [ada, 0],
      [ada, 1],
      [bob, 2],
      [null, 3],
      [[0, 5], 4],
    ]);
    expect(answers[0][0].authorities).not.toBe(answers[1][0].authorities);
    expect(queries).toHaveBeenCalledTimes(1);
  });

  test('a damaged row fails only the request that asked for it', async () => {
    await sql`update portcullis_users set authorities = '[' where username = 'bob'`.execute(getDb());
    const [bad, good] = await Promise.allSettled(
      ['bob', 'ada'].map((name) => users.loadUserByUsername(name)),
    );
    expect([bad.reason.status, good.value.id]).toEqual([503, ada.id]);
  });
}
