import { createAuthentication } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { startSite } from '../support/site.js';
import { basic, encoder, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

const password = await encoder.encode(PASSWORD);
const rows = [
  ...['ada', 'bob', 'bob ', ' cy', 'dee'].map((username) => ({ username, password, authorities: [] })),
  { username: 'dee ', password: await encoder.encode('another passphrase'), authorities: [] },
];
const users = { loadUserByUsername: (name) => rows.find(({ username }) => username === name) };
const directory = {
  authenticate: ({ username: name }) =>
    ['eve', 'fay '].includes(name) ? createAuthentication({ name, authorities: [] }) : null,
};
const pin = {
  name: 'pin',
  configure: (chain) =>
    chain.addLoginMechanism({
      name: 'pin',
      label: 'PIN',
      fields: [{ name: 'username', label: 'Username' }],
      verify: ({ username }) => ({ source: 'local', identity: username }),
    }),
};

const tokenLogin = (path) => async (site, username) =>
  (await site.send(path, { json: { username, password: PASSWORD } })).body.username;

const WAYS = {
  async form(site, username) {
    const visitor = site.visitor();
    await visitor.logIn(username);
    const name = await visitor.name();
    return name === 'anonymousUser' ? undefined : name;
  },
  token: tokenLogin('/api/auth/login'),
  async basic(site, username) {
    const { status, body } = await site.send('/me', basic(username));
    return status === 200 ? body : undefined;
  },
  manager: ({ security }, username) =>
    security.authenticationManager.authenticate({ username, password: PASSWORD }).then(
      ({ name }) => name,
      () => undefined,
    ),
  extension: tokenLogin('/api/auth/login/pin'),
};

describe.each(Object.entries(WAYS))('a name typed at the %s login', (way, logIn) => {
  test('loses the spaces around it, unless they belong to a stored user', async () => {
    const builder = securityWithUsers(users).strict().authenticationProvider(directory).with(pin);
    const site = await startSite(builder.formLogin().httpBasic().jwt({ secret: SECRET }).tokenEndpoints());
    const cases = [
      ['ada ', 'ada'],
      ['\t ada\u00a0', 'ada'],
      ['bob', 'bob'],
      ['bob ', 'bob '],
      [' cy', ' cy'],
      ['cy', undefined],
      ['  ', undefined],
      ...(way === 'extension'
        ? []
        : [
            ['dee ', undefined],
            ['eve ', 'eve'],
            ['fay ', 'fay '],
          ]),
    ];
    for (const [typed, name] of cases) expect([typed, await logIn(site, typed)]).toEqual([typed, name]);
  });
});
