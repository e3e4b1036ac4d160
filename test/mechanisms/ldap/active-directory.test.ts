import { describe, expect, test, vi } from 'vitest';
import { Connections } from '../../../src/mechanisms/ldap/connection.js';
import { stopClock } from '../../support/clock.js';
import { DIRECTORY_PASSWORD } from '../../support/slapd.js';
import { startDomainController } from './domain-controller.js';
import { startLdapSite } from './support.js';

const ROOT = 'DC=corp,DC=example,DC=com';
const MANAGER = { managerDn: 'reader@corp.example.com', managerPassword: 'reader secret' };
const WRONG = 'ERR_BAD_CREDENTIALS';

const user = (name, password, more) => ({
  dn: `CN=${name},CN=Users,${ROOT}`,
  objectClass: ['person', 'user'],
  sAMAccountName: name,
  userAccountControl: '512',
  accountExpires: '9223372036854775807',
  secret: { password },
  ...more,
});

async function start(options) {
  const ada = user('Ada', DIRECTORY_PASSWORD, {
    dn: `CN=Lovelace\\, Ada (Dr),CN=Users,${ROOT}`,
    userPrincipalName: 'lovelace@example.com',
    objectGUID: Buffer.from('00ff102030405060708090a0b0c0d0e0', 'hex'),
    pwdLastSet: '133000000000000000',
  });
  const team = { dn: `CN=Team,OU=Roles,${ROOT}`, cn: 'Team', member: ada.dn };
  const all = { dn: `CN=All Staff,OU=Roles,${ROOT}`, cn: 'All Staff', member: team.dn };
  const entries = [ada, user('reader', MANAGER.managerPassword), team, all];
  const controller = await startDomainController(entries);
  const domain = { activeDirectoryDomain: 'corp.example.com', groupSearchBase: `OU=Roles,${ROOT}` };
  return {
    ada,
    entries,
    controller,
    ...(await startLdapSite({ url: controller.url, ...domain, ...options })),
  };
}

describe.each([
  ['without', {}],
  ['with', MANAGER],
])('Active Directory %s a service account', (_name, options) => {
  test('each form of a name is the same user', async () => {
    const { ask, controller } = await start(options);
    for (const typed of ['ada', 'ADA@Corp.Example.com', 'CORP\\ada', 'lovelace@example.com']) {
      expect(await ask(typed)).toMatchObject({
        name: 'ldap:ada',
        authorities: ['ROLE_ALL_STAFF', 'ROLE_TEAM'],
        principal: { id: '00ff102030405060708090a0b0c0d0e0' },
      });
    }
    expect(controller.binds[0]).toBe(options.managerDn ?? 'ada@corp.example.com');
    for (const typed of ['ada@other.example', 'OTHER\\ada', 'nobody']) expect(await ask(typed)).toBe(WRONG);
    expect(await ask('ada', '')).toBe(WRONG);
  });

  test.each([
    ['525', WRONG],
    ['530', 'ERR_LOGIN_RESTRICTED'],
    ['531', 'ERR_LOGIN_RESTRICTED'],
    ['532', 'ERR_CREDENTIALS_EXPIRED'],
    ['533', 'ERR_ACCOUNT_DISABLED'],
    ['701', 'ERR_ACCOUNT_EXPIRED'],
    ['773', 'ERR_CREDENTIALS_EXPIRED'],
    ['775', WRONG],
  ])('sub-code %s results in %s, and a wrong password reveals nothing', async (subCode, code) => {
    const { ask, ada } = await start(options);
    ada.secret.subCode = subCode;
    if (subCode === '533') ada.userAccountControl = '514';
    expect([await ask('ada'), await ask('ada', 'wrong')]).toEqual([code, WRONG]);
  });

  test("a user whose principal name is another's account name does not become them", async () => {
    const { ask, entries } = await start({ ...options, userSearchFilter: '(sAMAccountName={1})' });
    expect((await ask('ada')).name).toBe('ldap:ada');
    entries.push(user('eve', 'eve secret', { userPrincipalName: 'ada@corp.example.com' }));
    expect(await ask('ada', 'eve secret')).toBe(WRONG);
  });
});

test.each([{ userAccountControl: '514' }, { accountExpires: '130000000000000000' }, { pwdLastSet: '0' }])(
  'a session ends after %o',
  async (change) => {
    const wait = stopClock();
    const { session, ada } = await start(MANAGER);
    const caller = await session('ada');
    wait(60_000);
    expect((await caller()).name).toBe('ldap:ada');
    Object.assign(ada, change);
    wait(60_000);
    expect(await caller()).toBe('ERR_UNAUTHENTICATED');
  },
);

test('requests of one user share a recheck', async () => {
  const wait = stopClock();
  const { session, controller } = await start(MANAGER);
  const caller = await session('ada');
  wait(60_000);
  const callers = await Promise.all(Array.from({ length: 10 }, caller));
  expect([new Set(callers.map(({ name }) => name)), controller.connections]).toEqual([
    new Set(['ldap:ada']),
    2,
  ]);
});

test('a dropped connection is not opened again without its bind', async () => {
  const { controller } = await start(MANAGER);
  controller.hangsUpAfterBind = true;
  const work = new Connections({ url: controller.url }).use(async (client) => {
    await client.bind(MANAGER.managerDn, MANAGER.managerPassword);
    await vi.waitUntil(() => !client.isConnected);
    await client.bind(MANAGER.managerDn, MANAGER.managerPassword);
  });
  await expect(work).rejects.toMatchObject({ status: 503 });
  expect(controller.connections).toBe(1);
});
