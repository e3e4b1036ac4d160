import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Attribute, Change, Client } from 'ldapts';
import { selfSigned } from './certificates.js';
import { directoryOf, freePort, supervise } from './servers.js';

const ROOT = 'dc=example,dc=com';
export const PEOPLE = `ou=people,${ROOT}`;
export const GROUPS = `ou=groups,${ROOT}`;
export const MANAGER = { managerDn: `cn=reader,${ROOT}`, managerPassword: 'reader secret' };
export const DIRECTORY_PASSWORD = 'a directory passphrase';

/**
 * Debian's OpenLDAP on loopback, with `url` (plain and StartTLS), `secureUrl` and `ca`. Its certificate is for
 * `localhost` only. It takes an empty password as an anonymous bind, and returns over 5 entries only in pages.
 */
export async function startSlapd() {
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-slapd-'));
  const [port, securePort] = [await freePort(), await freePort()];
  const { privateKey, certificate } = selfSigned();
  const settings = [
    ...['core', 'cosine', 'inetorgperson', 'nis'].map((name) => `include /etc/ldap/schema/${name}.schema`),
    'modulepath /usr/lib/ldap',
    'moduleload back_mdb',
    'moduleload ppolicy',
    `TLSCertificateFile ${directory}/tls.pem`,
    `TLSCertificateKeyFile ${directory}/tls.pem`,
    'allow bind_anon_dn',
    'sizelimit size.soft=5 size.hard=5 size.prtotal=unlimited',
    'database mdb',
    'dbnosync',
    `directory ${directory}`,
    `suffix ${ROOT}`,
    `rootdn cn=admin,${ROOT}`,
    'rootpw admin',
    'index objectClass,member,uid eq',
    'access to attrs=userPassword by anonymous auth',
    'access to * by * read',
    'overlay ppolicy',
    `ppolicy_default cn=policy,${ROOT}`,
  ];
  writeFileSync(join(directory, 'tls.pem'), privateKey + certificate);
  writeFileSync(join(directory, 'slapd.conf'), `${settings.join('\n')}\n`);

  async function admin(work) {
    const client = new Client({ url: `ldap://127.0.0.1:${port}` });
    try {
      await client.bind(`cn=admin,${ROOT}`, 'admin');
      return await work(client);
    } finally {
      await client.unbind();
    }
  }
  const listeners = `ldap://127.0.0.1:${port} ldaps://127.0.0.1:${securePort}`;
  const server = await supervise({
    directory,
    program: join(directoryOf('slapd'), 'slapd'),
    // With a debug level, it stays in the foreground.
    args: ['-f', join(directory, 'slapd.conf'), '-h', listeners, '-d', 'none'],
    crashSignal: 'SIGKILL',
    probe: () => admin(() => {}),
  });
  await admin(async (client) => {
    await client.add(ROOT, { objectClass: ['dcObject', 'organization'], o: 'Example' });
    for (const dn of [PEOPLE, GROUPS]) await client.add(dn, { objectClass: 'organizationalUnit' });
    await client.add(`cn=policy,${ROOT}`, {
      objectClass: ['device', 'pwdPolicy'],
      pwdAttribute: '2.5.4.35',
      pwdLockout: 'TRUE',
    });
    const userPassword = MANAGER.managerPassword;
    await client.add(MANAGER.managerDn, { objectClass: 'person', sn: 'Reader', userPassword });
  });

  const add = (dn, attributes) => admin((client) => client.add(dn, attributes)).then(() => dn);
  return {
    ...server,
    port,
    url: `ldap://localhost:${port}`,
    secureUrl: `ldaps://localhost:${securePort}`,
    ca: certificate,
    admin,
    add,
    addUser: (uid, more = {}, dn = `uid=${uid},${PEOPLE}`) =>
      add(dn, {
        objectClass: 'inetOrgPerson',
        uid,
        cn: uid,
        sn: uid,
        userPassword: DIRECTORY_PASSWORD,
        ...more,
      }),
    addGroup: (cn, ...member) => add(`cn=${cn},${GROUPS}`, { objectClass: 'groupOfNames', member }),
    remove: (dn) => admin((client) => client.del(dn)),
    set: (dn, type, ...values) =>
      admin((client) =>
        client.modify(
          dn,
          new Change({ operation: 'replace', modification: new Attribute({ type, values }) }),
        ),
      ),
  };
}
