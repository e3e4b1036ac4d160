import { InMemoryUserDetailsManager } from 'portcullis-security';
import { accounts } from 'portcullis-security/accounts';
import { startSite } from '../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

export const ORIGIN = 'https://app.example';
export const NEW_PASSWORD = 'plum orbit seventeen';
const hash = await encoder.encode(PASSWORD);

export const userNamed = (username, id, fields) => ({
  id,
  username,
  email: `${username}@example.com`,
  password: hash,
  authorities: ['ROLE_USER'],
  ...fields,
});

export const tokenIn = ({ text }) => /token=([\w-]+)/.exec(text)[1];
export const pathIn = ({ text }) => /https:\/\/app\.example(\S+)/.exec(text)[1];

/** One chain with sessions, tokens and `accounts()`. `mails()` returns what was sent since its last call. */
export async function startAccounts(options = {}, { configure, users, ...siteOptions } = {}) {
  users ??= new InMemoryUserDetailsManager([userNamed('ada', 1), userNamed('bob', 2)]);
  const sent = [];
  const sendMail = (mail) => void sent.push(mail);
  const extension = accounts({ origin: ORIGIN, sendMail, ...options });
  const builder = securityWithUsers(users).formLogin().rememberMe().jwt({ secret: SECRET }).tokenEndpoints();
  builder.with(extension);
  const other = configure?.(builder, sendMail);
  const site = await startSite(builder, siteOptions);

  const post = (path, json = {}, token, headers) => site.send(`/api/auth${path}`, { json, token, headers });
  const logIn = (username = 'ada', password = PASSWORD, headers) =>
    post('/login', { username, password }, undefined, headers);
  const mails = async () => (await extension.flush(), await other?.flush?.(), sent.splice(0));
  return {
    ...site,
    users,
    accounts: extension,
    post,
    logIn,
    mails,
    tokenOf: async (username) => (await logIn(username)).body.accessToken,
    statusOf: async (token) => (await site.send('/api/auth/me', { token })).status,
    async resetToken(email = 'ada@example.com') {
      await post('/forgot-password', { email });
      return tokenIn((await mails()).at(-1));
    },
    async browserOf(username, fields) {
      const visitor = site.visitor();
      await visitor.logIn(username, fields);
      return visitor;
    },
  };
}
