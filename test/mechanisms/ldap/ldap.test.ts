import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import fc from 'fast-check';
import { Client } from 'ldapts';
import { httpSecurity, User } from 'portcullis-security';
import { ldap } from 'portcullis-security/ldap';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { freePort, hasService } from '../../support/servers.js';
import { startSite } from '../../support/site.js';
import { DIRECTORY_PASSWORD, GROUPS, MANAGER, PEOPLE, startSlapd } from '../../support/slapd.js';
import { basic, encoder, PASSWORD, SECRET, securityWithUsers, testUsers } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';
import { startLdapSite } from './support.js';

const PATTERN = { userDnPattern: `uid={0},${PEOPLE}` };
const SEARCH = { ...MANAGER, userSearchBase: PEOPLE, userSearchFilter: '(|(uid={0})(mail={0}))' };
const ADA = { name: 'ldap:ada', source: 'ldap:ldap', authorities: ['ROLE_ENGINEERS', 'ROLE_STAFF'] };
const [WRONG, ENDED, DOWN] = ['ERR_BAD_CREDENTIALS', 'ERR_UNAUTHENTICATED', 'ERR_SERVICE_UNAVAILABLE'];
const MINUTE = 60_000;

describe.skipIf(!hasService('slapd'))('ldap() with OpenLDAP', () => {
  let slapd;
  beforeAll(async () => {
    slapd = await startSlapd();
    const ada = await slapd.addUser('ada', { mail: 'ada@example.com' });
    await slapd.addGroup('staff', await slapd.addGroup('engineers', ada, `cn=staff,${GROUPS}`));
  });
  afterAll(() => slapd?.close());
  const start = (options, builder) =>
    startLdapSite({ url: slapd.url, groupSearchBase: GROUPS, ...options }, builder);

  test.each([
    ['UP', 'no service account', () => PATTERN],
    ['UP', 'a service account', () => SEARCH],
    ['DOWN', 'a wrong service password', () => ({ ...SEARCH, managerPassword: 'wrong' })],
    ['DOWN', 'no server', async () => ({ ...PATTERN, url: `ldap://127.0.0.1:${await freePort()}` })],
  ])('its health is %s with %s', async (status, _case, options) => {
    const { security } = await start(await options());
    expect((await security.health()).components['ldap:ldap'].status).toBe(status);
  });

  describe.each([
    ['a DN pattern', PATTERN],
    ['a DN pattern and a service account', { ...PATTERN, ...MANAGER }],
    ['a search', SEARCH],
    ['an anonymous search', { userSearchBase: PEOPLE }],
  ])('by %s', (_name, layout) => {
    test('gives each spelling the same name, and roles from groups that contain each other', async () => {
      const site = await start({ ...layout, attributes: ['MAIL', 'title'] });
      for (const typed of ['ada', 'ADA', ' ada ', 'ａｄａ']) expect(await site.ask(typed)).toMatchObject(ADA);
      expect((await site.ask('ada')).principal).toMatchObject({
        dn: `uid=ada,${PEOPLE}`,
        id: expect.stringMatching(/^[\da-f-]{36}$/),
        attributes: { MAIL: ['ada@example.com'], title: [] },
      });
    });

    test('rejects wrong and empty passwords, and names that are filter or DN syntax', async () => {
      const site = await start(layout);
      for (const password of ['wrong', '', `${DIRECTORY_PASSWORD}\0`])
        expect(await site.ask('ada', password)).toBe(WRONG);
      const names = [
        'nobody',
        '',
        '*',
        'ad*',
        'x)(uid=ada',
        'ad\\61',
        '"ada"',
        'ada+',
        '#',
        '$`',
        'a\u00adda',
      ];
      for (const name of names) expect([name, await site.ask(name)]).toEqual([name, WRONG]);
    });
  });

  test('this server does accept an empty password', async () => {
    const client = new Client({ url: slapd.url });
    await expect(
      client.bind(`uid=ada,${PEOPLE}`, '').finally(() => client.unbind()),
    ).resolves.toBeUndefined();
  });

  test('any name logs in its own entry', async () => {
    const sites = [await start(PATTERN), await start(SEARCH)];
    const part = fc.constantFrom(...'\\,+"<>;=#*()&|$é名', '{0}', '{1}', "$'", 'a b');
    const names = fc.sample(fc.string({ unit: part, minLength: 1, maxLength: 5 }), { seed: 1, numRuns: 20 });
    for (const name of new Set(names)) {
      const escaped = Buffer.from(name).toString('hex').replace(/../g, '\\$&');
      await slapd.addGroup('odd', await slapd.addUser(name, {}, `uid=${escaped},${PEOPLE}`));
      for (const site of sites)
        expect(await site.ask(name)).toMatchObject({ name: `ldap:${name}`, authorities: ['ROLE_ODD'] });
      await slapd.remove(`cn=odd,${GROUPS}`);
    }
  });

  test('a name belongs to one entry', async () => {
    const warnings = recordWarnings();
    const site = await start(SEARCH);
    await slapd.addUser('eve', { uid: ['aaa', 'eve'] });
    await slapd.addUser('twin', { mail: 'first@example.com' });
    await slapd.addUser('twin', { cn: 'Other', mail: 'second@example.com' }, `cn=Other,${PEOPLE}`);
    expect(await site.ask('ada@example.com')).toMatchObject(ADA);
    expect((await site.ask('aaa')).name).toBe('ldap:eve');
    expect([await site.ask('twin'), await site.ask('second@example.com')]).toEqual([WRONG, WRONG]);
    expect(warnings).toContain('PORTCULLIS_LDAP_USERNAME');
  });

  test('directory users and local users stay apart', async () => {
    const users = testUsers();
    users.createUser(
      User.withUsername('LDAP:ada')
        .password(await encoder.encode(PASSWORD))
        .roles('USER')
        .build(),
    );
    const site = await start(PATTERN, securityWithUsers(users));
    expect(await site.ask('ada', PASSWORD)).toMatchObject({ name: 'ada', authorities: ['ROLE_ADMIN'] });
    expect((await site.send('/admin', basic('ada', DIRECTORY_PASSWORD))).status).toBe(403);
    expect(await (await site.session('LDAP:ada', PASSWORD))()).toBe(ENDED);
  });

  describe('groups', () => {
    test('follow the options and the role prefix', async () => {
      const rolesWith = async (options, builder) =>
        (await (await start({ ...PATTERN, ...options }, builder)).ask('ada')).authorities;
      const authoritiesOf = ({ groups }) => groups.map(({ dn }) => dn);
      expect(await rolesWith({ nestedGroups: false })).toEqual(['ROLE_ENGINEERS']);
      expect(await rolesWith({}, httpSecurity().rolePrefix('G_'))).toEqual(['G_ENGINEERS', 'G_STAFF']);
      expect(await rolesWith({ authoritiesOf })).toEqual([`cn=engineers,${GROUPS}`, `cn=staff,${GROUPS}`]);
    });

    test('pass on neither the role of a look-alike name nor the groups of a namesake', async () => {
      const dn = await slapd.addUser('mallory');
      for (const name of ['admın', 'Sales Team', 'root']) await slapd.addGroup(name, dn);
      await slapd.add(`cn=wheel,${GROUPS}`, { objectClass: 'posixGroup', gidNumber: '1', memberUid: 'root' });
      await slapd.add(`cn=users,${GROUPS}`, {
        objectClass: 'posixGroup',
        gidNumber: '2',
        memberUid: 'mallory',
      });
      const site = await start({ ...PATTERN, groupSearchFilter: '(|(member={0})(memberUid={1}))' });
      const { authorities } = await site.ask('mallory');
      expect(authorities).toEqual(['ROLE_ADMıN', 'ROLE_ROOT', 'ROLE_SALES_TEAM', 'ROLE_USERS']);
    });

    test('are read in pages, up to 2,000', async () => {
      const member = await slapd.addUser('joiner');
      const join = (from, to) =>
        slapd.admin(async (client) => {
          for (let n = from; n < to; n++)
            await client.add(`cn=g${n},${GROUPS}`, { objectClass: 'groupOfNames', member });
        });
      const site = await start({ ...PATTERN, timeout: '30s' });
      await join(0, 450);
      expect((await site.ask('joiner')).authorities).toHaveLength(450);
      await join(450, 2001);
      expect(await site.ask('joiner')).toBe(DOWN);
      expect(site.outages[0].cause.message).toMatch(/over 2000 groups/);
    }, 60_000);
  });

  describe('connections', () => {
    test.each(['LDAPS', 'StartTLS'])('%s checks the certificate and its name', async (kind) => {
      const secure = kind === 'LDAPS' ? { url: slapd.secureUrl } : { url: slapd.url, startTls: true };
      const ask = async (options) => (await start({ ...SEARCH, ...secure, ...options })).ask('ada');
      const [tls, url] = [{ ca: slapd.ca }, secure.url.replace('localhost', '127.0.0.1')];
      expect(await ask({ tls })).toMatchObject(ADA);
      expect([await ask({}), await ask({ tls, url })]).toEqual([DOWN, DOWN]);
      expect(await ask({ tls: { ...tls, servername: 'localhost' }, url })).toMatchObject(ADA);
    });

    test('StartTLS keeps passwords off the wire', async () => {
      let sent = '';
      const relay = createServer((socket) => {
        const upstream = connect(slapd.port, '127.0.0.1').on('error', () => {});
        socket.on('data', (data) => (sent += data)).on('error', () => {});
        socket.pipe(upstream).pipe(socket);
      }).listen(0, '127.0.0.1');
      await once(relay, 'listening');
      onTestFinished(() => void relay.close());
      const url = `ldap://localhost:${relay.address().port}`;
      for (const startTls of [true, false]) {
        expect(
          await (await start({ ...PATTERN, url, startTls, tls: { ca: slapd.ca } })).ask('ada'),
        ).toMatchObject(ADA);
        expect(sent.includes(DIRECTORY_PASSWORD)).toBe(!startTls);
      }
    });

    test('a server that is down results in 503, unless a replica answers', async () => {
      const dead = `ldap://127.0.0.1:${await freePort()}`;
      const site = await start({ ...PATTERN, url: dead });
      expect(await site.ask('ada')).toBe(DOWN);
      expect((await site.ask('ada', PASSWORD)).name).toBe('ada');
      expect(await (await start({ ...PATTERN, url: [dead, slapd.url] })).ask('ada')).toMatchObject(ADA);
    });

    test('a server that hangs results in 503', async () => {
      await slapd.freeze();
      onTestFinished(() => slapd.thaw());
      for (const way of [{}, { startTls: true }, { url: slapd.secureUrl }])
        expect(await (await start({ ...PATTERN, ...way, timeout: '100ms' })).ask('ada')).toBe(DOWN);
    });

    test.each([
      [{ managerPassword: 'not it' }, /Check managerDn and managerPassword/],
      [{ userSearchBase: `ou=typo,${PEOPLE}` }, /cannot read userSearchBase/],
      [{ groupSearchBase: `ou=typo,${GROUPS}` }, /cannot read groupSearchBase/],
    ])('%o is no wrong password, and is named in the event', async (mistake, message) => {
      const site = await start({ ...SEARCH, ...mistake });
      expect(await site.ask('ada')).toBe(DOWN);
      expect(site.outages[0].cause.message).toMatch(message);
    });
  });

  describe('a stored login', () => {
    const recreate = (dn, uid) => slapd.remove(dn).then(() => slapd.addUser(uid));
    test.each([
      ['removed', (dn) => slapd.remove(dn)],
      ['replaced', recreate],
      ['locked', (dn) => slapd.set(dn, 'pwdAccountLockedTime', '000001010000Z')],
      ['filtered', (dn) => slapd.set(dn, 'title', 'former')],
      ['reset', (dn) => slapd.set(dn, 'userPassword', 'another passphrase')],
    ])('ends a minute after its entry is %s', async (uid, change) => {
      const dn = await slapd.addUser(uid);
      // The time of a password change has whole seconds.
      if (uid === 'reset') await new Promise((resolve) => setTimeout(resolve, 1050 - (Date.now() % 1000)));
      const wait = stopClock();
      const site = await start({ ...SEARCH, userSearchFilter: '(&(uid={0})(!(title=former)))' });
      const caller = await site.session(uid);
      await change(dn, uid);
      wait(MINUTE - 1);
      expect((await caller()).name).toBe(`ldap:${uid}`);
      wait(1);
      expect(await caller()).toBe(ENDED);
    });

    test('follows its groups, and outlasts a lock from wrong guesses', async () => {
      const dn = await slapd.addUser('mover');
      const group = await slapd.addGroup('old', dn);
      const caller = await (await start({ ...SEARCH, recheckAfter: '0s' })).session('mover');
      expect((await caller()).authorities).toEqual(['ROLE_OLD']);
      await Promise.all([slapd.remove(group), slapd.addGroup('new', dn)]);
      await slapd.set(dn, 'pwdAccountLockedTime', '20200101000000Z');
      expect((await caller()).authorities).toEqual(['ROLE_NEW']);
    });

    test('gets 503 during an outage, and goes on after it', async () => {
      const wait = stopClock();
      const caller = await (await start(SEARCH)).session('ada');
      await slapd.stop();
      wait(MINUTE);
      const during = await caller().finally(() => slapd.start());
      expect([during, await caller()]).toMatchObject([DOWN, ADA]);
    });

    test('lasts an hour where nothing can read the entry again', async () => {
      const wait = stopClock();
      const caller = await (await start(PATTERN)).session('ada');
      wait(60 * MINUTE - 1);
      expect(await caller()).toMatchObject(ADA);
      wait(1);
      expect(await caller()).toBe(ENDED);
    });

    test.each([false, true])('in tokens ends too, with trustClaims: %s', async (trustClaims) => {
      const dn = await slapd.addUser(`holder-${trustClaims}`);
      const builder = securityWithUsers().jwt({ secret: SECRET, trustClaims }).tokenEndpoints();
      const { send } = await startSite(builder.with(ldap({ url: slapd.url, ...SEARCH, recheckAfter: '0s' })));
      const json = { username: `holder-${trustClaims}`, password: DIRECTORY_PASSWORD };
      const { accessToken: token, refreshToken } = (await send('/api/auth/login', { json })).body;
      expect((await send('/me', { token })).status).toBe(200);
      await slapd.remove(dn);
      expect((await send('/me', { token })).status).toBe(401);
      expect((await send('/api/auth/refresh', { json: { refreshToken } })).status).toBe(401);
    });

    test('is not accepted by a chain that cannot recheck it', async () => {
      const site = await start(SEARCH);
      const visitor = site.visitor();
      await visitor.logIn('ada', { password: DIRECTORY_PASSWORD });
      const other = await startSite(securityWithUsers().sessionManagement(), { store: site.store });
      const { status } = await other.visitor(visitor.cookies).send('/me');
      expect([status, other.handled]).toEqual([500, []]);
      expect(await visitor.name()).toBe('ldap:ada');
    });
  });
});

test.each([
  [{ url: 'ldap://ldap.example.com' }, /unencrypted.*allowPlainText/],
  [{ url: 'ldap://127.0.0.1.example.com' }, /unencrypted/],
  [{ url: 'ldaps://ldap.example.com/dc=example,dc=com' }, /server only/],
  [{ startTls: true }, /already encrypted/],
  [{ tls: { rejectUnauthorized: false } }, /no option 'rejectUnauthorized'/],
  [{ managerDn: 'cn=reader', managerPassword: undefined }, /managerPassword that is not empty/],
  [{ recheckAfter: '1m' }, /without a service account/],
  [{ userDnPattern: 'uid={0}' }, /full DN/],
  [{ userDnPattern: undefined }, /needs userDnPattern, userSearchBase or/],
  [{ userSearchBase: PEOPLE }, /Remove the options of one/],
  [{ groupSearchBase: GROUPS, groupSearchFilter: '(objectClass=group)' }, /placeholder/],
  [{ nestedGroups: true }, /without groupSearchBase/],
  [{ attributes: ['userPassword'] }, /Remove the password/],
  [{ namePrefix: '' }, /only on a chain without local users/],
])('ldap() rejects %o at start-up', (mistake, message) => {
  const options = { url: 'ldaps://ldap.example.com', ...PATTERN, ...mistake };
  expect(() => securityWithUsers().httpBasic().with(ldap(options)).build()).toThrow(message);
});

test('plain LDAP to another machine can be allowed by name', () => {
  expect(ldap({ url: 'ldap://ldap.example.com', allowPlainText: true, ...PATTERN }).name).toBe('ldap:ldap');
});
