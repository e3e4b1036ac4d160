import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { loadIdentity } from '../../src/authentication/load-user.js';
import { serviceOf } from './support.js';

const HASH = 'a-hash-in-no-known-format';
const OTHER_HASH = `$2b$10$${'.'.repeat(53)}`;
const base = { username: 'ada', authorities: ['ROLE_USER'] };
const principalOf = (user) => loadIdentity(serviceOf(user), 'ada').principal;
const withFields = (fields) => principalOf({ ...base, password: HASH, ...fields });

/** Keeps its data in `container` behind inherited getters, as Sequelize and Mongoose do. */
function entity(container, values) {
  const model = Object.create({
    get sequelize() {
      return { url: 'postgres://secret' };
    },
  });
  for (const name of Object.keys(values)) {
    Object.defineProperty(model, name, {
      get() {
        return this[container][name];
      },
    });
  }
  return Object.assign(Object.create(Object.create(model)), {
    [container]: values,
    _previousDataValues: { ...values },
    $__: { saved: values },
  });
}

test.each(['dataValues', '_doc'])('reads an entity with its data in %s', (container) => {
  const team = entity(container, { name: 'core' });
  const user = entity(container, { ...base, _id: 7, password: HASH, team });
  expect(principalOf(user)).toStrictEqual({ ...base, _id: 7, team: { name: 'core' } });
});

test('drops the hash under any name, in any wrapping', () => {
  const principal = withFields({
    pw: HASH,
    row: { secret: HASH, id: 1 },
    json: JSON.stringify({ HASH }),
    bytes: Buffer.from(HASH),
    history: [HASH, OTHER_HASH],
    byName: new Map([['hash', HASH]]),
    manager: { name: 'bob', password_hash: 'unknown format' },
    toJSON: () => HASH,
    [Symbol('raw')]: HASH,
  });
  expect(principal).toMatchObject({ row: { id: 1 }, history: [], manager: { name: 'bob' } });
  expect(inspect(principal, { depth: null, showHidden: true })).not.toMatch(
    /a-hash|\$2b|unknown format|toJSON|bytes/,
  );
});

test('follows relations that lead back to the hash', () => {
  class Profile {
    #owner;
    city = 'London';
    constructor(owner) {
      this.#owner = owner;
    }
    get owner() {
      return this.#owner;
    }
  }
  const user = { ...base, password: HASH };
  Object.assign(user, { profile: new Profile(user), boss: new Profile({ id: 2, password: 'other' }) });
  expect(principalOf(user)).toStrictEqual({
    ...base,
    profile: { city: 'London' },
    boss: { city: 'London', owner: { id: 2 } },
  });
});

test('keeps values that need their class', () => {
  class ObjectId {
    buffer = Buffer.from('0123456789ab');
  }
  const fields = { id: new ObjectId(), since: new Date(5), tags: new Set(['a']), big: 1n, none: null };
  expect(withFields(fields)).toStrictEqual({ ...base, ...fields });
});

test('leaves out lazy, failing and oversized fields whole', () => {
  const endless = () => ({
    get next() {
      return endless();
    },
  });
  const user = {
    ...base,
    chain: endless(),
    blocked: Array.from({ length: 10_001 }, () => ({})),
    get lazy() {
      return Promise.reject(new Error('down'));
    },
    get unloaded() {
      throw new Error('Not loaded.');
    },
  };
  expect(principalOf(user)).toStrictEqual(base);
});

test('neither changes nor freezes the user', () => {
  const user = { ...structuredClone(base), password: HASH, address: { lines: ['a'], password: HASH } };
  const before = structuredClone(user);
  principalOf(user);
  expect(user).toEqual(before);
  expect([user, user.authorities, user.address, user.address.lines].some(Object.isFrozen)).toBe(false);
});
