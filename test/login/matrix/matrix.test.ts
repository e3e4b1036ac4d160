import { afterAll, describe, expect, test } from 'vitest';
import { PASSWORD } from '../../support/users.js';
import { CARRIERS } from './carriers.js';
import { closeCounterparts } from './counterparts.js';
import { MECHANISMS } from './mechanisms.js';
import { ADA, HASH, OTHER_HASH, startWorld } from './world.js';

afterAll(closeCounterparts);

const ifLocal = ({ local }) => (local ? 'ended' : 'valid');

function replace({ users }, changes) {
  users.deleteUser('ada');
  users.createUser({ ...ADA, ...changes });
}

/** What happens after the login, and what must come of it. All but the last three concern the local ada only. */
const EVENTS = {
  disabled: { outcome: ifLocal, happen: ({ users }) => users.updateUser({ ...ADA, enabled: false }) },
  deleted: { outcome: ifLocal, happen: ({ users }) => users.deleteUser('ada') },
  renamed: { outcome: ifLocal, happen: (world) => replace(world, { username: 'lovelace' }) },
  're-registered': {
    outcome: ifLocal,
    // A stored login must end by the id alone. Credentials that come with each request are the new user's if they fit.
    happen: (world, { isStored }) => replace(world, { id: 2, password: isStored ? HASH : OTHER_HASH }),
  },
  'password changed': {
    outcome: ifLocal,
    happen: ({ users }) => users.updateUser({ ...ADA, password: OTHER_HASH }),
  },
  'hash upgraded twice': {
    outcome: () => 'valid',
    async happen(world) {
      const hashes = new Set([HASH]);
      world.upgrades = true;
      for (let count = 0; count < 2; count++) {
        await world.security.authenticationManager
          .authenticate({ username: 'ada', password: PASSWORD })
          .catch((error) => expect(error.code).toBe('ERR_FACTOR_REQUIRED'));
        hashes.add(world.users.loadUserByUsername('ada').password);
      }
      expect(hashes.size).toBe(3);
    },
  },
  'user service down': {
    outcome: ({ local }) => (local ? 'unavailable' : 'valid'),
    happen: (world) => (world.down = 'users'),
  },
  revoked: {
    needsStore: true,
    outcome: () => 'ended',
    happen: ({ security }, { caller }) => security.revokeUser(caller.name),
  },
  'logged out': {
    needsStore: true,
    outcome: () => 'ended',
    async happen(_world, { carrier, client }) {
      const stolen = [...client.cookies];
      expect((await carrier.logOut(client)).status).toBeLessThan(300);
      for (const cookie of stolen) client.cookies.set(...cookie);
    },
  },
  'store down': {
    needsStore: true,
    outcome: () => 'unavailable',
    happen: (world) => (world.down = 'logins'),
  },
};

describe.each(MECHANISMS.map((row) => [row.name, row]))('%s', (_name, mechanism) => {
  describe.each(mechanism.carriers)('kept in: %s', (kind) => {
    const carrier = CARRIERS[kind];
    const isStored = kind !== 'request';
    const events = Object.keys(EVENTS).filter((name) => isStored || !EVENTS[name].needsStore);

    test.skipIf(mechanism.isSkipped).each(events)('%s', async (name) => {
      const world = await startWorld(async (builder, world) => {
        carrier.setUp(builder, world);
        await mechanism.setUp(builder, world);
      });
      const client = world.visitor();
      const answer = await mechanism.logIn(client, { carrier, world });
      carrier.keep?.(client, answer);

      const { caller } = mechanism;
      const answers = { valid: caller, namesake: { ...caller, id: 2 }, ended: 401, unavailable: 503 };
      async function expectEachUse(outcome) {
        for (const use of carrier.uses) {
          const { status, body } = await use(client);
          expect(status === 200 ? body : status).toEqual(answers[outcome]);
        }
      }
      await expectEachUse('valid');
      await EVENTS[name].happen(world, { carrier, client, caller, isStored });
      await expectEachUse(mechanism.outcomes?.[name] ?? EVENTS[name].outcome(mechanism));
    });
  });
});
