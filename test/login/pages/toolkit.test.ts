import { beforeEach, describe, expect, it } from 'vitest';
import {
  accountOf,
  authenticationOf,
  createAuthentication,
  defineMessages,
  HttpError,
  httpSecurity,
  InMemoryUserDetailsManager,
  loadAccount,
  readFields,
  requireOwnAccount,
  sendPage,
} from 'portcullis-security';
import { auditRoutes } from 'portcullis-security/audit';
import { PAGE, recordEvents, startSite } from '../../support/site.js';
import { SECRET } from '../../support/users.js';

const messages = defineMessages('notes', {
  en: { title: 'Notes of {name}', link: 'Your notes' },
  'zh-Hant': { title: '{name} 的筆記', link: '您的筆記' },
});
const HOSTILE = '"><script>alert(1)</script>';
const ada = { id: 1, username: 'ada', authorities: ['ROLE_USER'] };
const users = new InMemoryUserDetailsManager([ada]);

const notes = {
  name: 'notes',
  configure(chain) {
    const serve = (method, path, handle) => chain.addEndpoint({ method, path, needsLogin: true, handle });
    chain.addPageLink('login', { label: 'Your notes', path: '/notes' });
    chain.addLoginMechanism({
      name: 'trust',
      label: 'Trust me',
      fields: [{ name: 'as', label: 'As' }],
      verify: ({ as }) =>
        as === 'nobody'
          ? null
          : {
              source: 'local',
              identity: 'ada',
              delegation: as === 'ada' ? undefined : { kind: 'test', by: as },
            },
    });
    serve('GET', '/notes', (req, res) =>
      sendPage(req, res, {
        title: messages(req)('title', { name: HOSTILE }),
        error: req.query.status && new HttpError(Number(req.query.status), HOSTILE),
        content: [
          HOSTILE,
          { code: HOSTILE },
          { columns: [HOSTILE], rows: [[HOSTILE]] },
          {
            form: {
              action: '/notes',
              submit: HOSTILE,
              fields: [{ name: 'text', label: HOSTILE, value: HOSTILE }],
            },
          },
        ],
      }),
    );
    serve('POST', '/notes', async (req, res) => {
      const account = requireOwnAccount(req);
      const { text } = await readFields(req, res, ['text']);
      chain.announceChange(req, { account, change: 'note-added', summary: 'A note was added.' });
      res.json(text);
    });
    serve('DELETE', '/notes/:id', (req, res) => res.json(req.params));
    serve('GET', '/caller', (req, res) => res.json(authenticationOf(req).delegation ?? null));
  },
};

const builder = () =>
  httpSecurity().userDetailsService(users).formLogin().jwt({ secret: SECRET }).tokenEndpoints().with(notes);

let site, owner;
const visitorAs = async (as) => {
  const visitor = site.visitor();
  await visitor.submit('/app/login/trust', { as });
  return visitor;
};
beforeEach(async () => {
  const catalogue = { en: { 'login.title': 'Sign in' }, fr: { 'login.title': 'Connexion' } };
  site = await startSite(builder().messages(catalogue), { mount: '/app' });
  owner = await visitorAs('ada');
});

describe('sendPage()', () => {
  it('escapes every text, and has no inline script or style', async () => {
    const { text, headers, status } = await owner.open('/app/notes?status=409');
    expect(status).toBe(409);
    expect(text).not.toMatch(/<script|<style| style=/);
    expect(text.match(/&#60;script&#62;/g)).toHaveLength(11);
    expect(headers['cache-control']).toBe('no-store');
  });

  it('posts its forms below the mount point, with a CSRF token that works', async () => {
    const events = recordEvents(site.security, 'accountChanged');
    const { text } = await owner.open('/app/notes');
    expect(text).toContain('action="/app/notes"');
    expect(text).toContain('href="/app/login?stylesheet"');
    const [, _csrf] = /name="_csrf" value="(.+?)"/.exec(text);
    expect((await owner.send('/app/notes', { form: { text: 'a' } })).status).toBe(403);
    expect((await owner.send('/app/notes', { form: { _csrf, text: 'a' } })).body).toBe('a');
    expect(events).toMatchObject([{ account: { name: 'ada', id: 1 }, change: 'note-added' }]);
  });

  it('does not show an outage as a mistake of the user', async () => {
    expect((await owner.open('/app/notes?status=503')).body).toMatchObject({ status: 503 });
  });
});

describe('the message catalogue', () => {
  it.each([
    ['zh-TW,zh;q=0.9,en;q=0.8', 'zh-Hant', '登入', '您的筆記'],
    ['zh-HK', 'zh-Hant', '登入', '您的筆記'],
    ['en;q=0.5,zh-Hant-TW', 'zh-Hant', '登入', '您的筆記'],
    ['zh-CN', 'en', 'Sign in', 'Your notes'],
    ['de,fr-CA;q=0.8', 'fr', 'Connexion', 'Your notes'],
    ['*,<b>,__proto__', 'en', 'Sign in', 'Your notes'],
  ])('answers %s in %s', async (wanted, language, title, link) => {
    const { text, headers } = await site.visitor().open('/app/login', { 'accept-language': wanted });
    expect(text).toContain(`<html lang="${language}">`);
    expect(text).toContain(`<h1>${title}</h1>`);
    expect(text).toContain(`<a href="/app/notes">${link}</a>`);
    expect(headers.vary).toContain('Accept-Language');
  });

  it('translates the error on the login page, and never its code', async () => {
    const [visitor, chinese] = [site.visitor(), { 'accept-language': 'zh-TW' }];
    await visitor.logIn('ada');
    expect((await visitor.open('/app/login?error', chinese)).text).toContain('使用者名稱或密碼錯誤。');
    const json = { username: 'ada', password: 'wrong' };
    const { body } = await site.send('/app/api/auth/login', { json, headers: chinese });
    expect(body.code).toBe('ERR_BAD_CREDENTIALS');
  });

  it('rejects a misspelt key or language at start-up', () => {
    const build = (catalogue) => () => builder().messages(catalogue).build();
    expect(build({ en: { 'login.titel': 'x' } })).toThrow("Did you mean 'login.title'?");
    expect(build({ 'login.title': 'x' })).toThrow('by language tag');
  });
});

describe('an endpoint with a parameter', () => {
  it('gets the decoded value, and keeps its CSRF check', async () => {
    const remove = (path, headers) => owner.send(path, { method: 'DELETE', headers });
    const headers = { 'x-csrf-token': await owner.token() };
    expect((await remove('/app/Notes/A%20b/', headers)).body).toEqual({ id: 'A b' });
    expect((await remove('/app/notes/a/b', headers)).body).toBe('ada');
    expect((await remove('/app/notes/a', PAGE)).status).toBe(403);
  });

  it('appears in the audit', async () => {
    const { routes } = await auditRoutes(site.app);
    expect(routes).toContainEqual(
      expect.objectContaining({ method: 'DELETE', path: expect.stringMatching(/notes\/:id$/) }),
    );
  });

  it('may not overlap another', () => {
    const endpoint = { method: 'DELETE', path: '/notes/all', needsLogin: true, handle() {} };
    const other = { name: 'other', configure: (chain) => chain.addEndpoint(endpoint) };
    expect(() => builder().with(other).build()).toThrow('twice');
  });
});

describe('account keys', () => {
  it('pass to no namesake and to no external identity', async () => {
    expect(accountOf({ ...ada, id: 2 }).key).not.toBe(accountOf(ada).key);
    expect(accountOf({ ...ada, id: '1' }).key).toBe(accountOf(ada).key);
    expect(accountOf(createAuthentication({ name: 'ada', authorities: [], source: 'ldap' }))).toBeUndefined();
    expect(await loadAccount(users, accountOf(ada))).toMatchObject(ada);
    expect(await loadAccount(users, { name: 'ada', id: 2 })).toBeUndefined();
    expect(await loadAccount(users, { name: 'ada' })).toBeUndefined();
  });
});

describe('a delegated login', () => {
  it('stays marked in a session, and cannot change credentials', async () => {
    const visitor = await visitorAs('root');
    expect((await visitor.send('/app/caller')).body).toEqual({ kind: 'test', by: 'root' });
    expect((await visitor.submit('/app/notes', { text: 'a' })).body.code).toBe('ERR_DELEGATED_LOGIN');
    expect((await owner.send('/app/caller')).body).toBeNull();
  });

  it('stays marked in tokens, through a refresh', async () => {
    const { refreshToken } = (await site.send('/app/api/auth/login/trust', { json: { as: 'root' } })).body;
    const { accessToken } = (await site.send('/app/api/auth/refresh', { json: { refreshToken } })).body;
    const { body } = await site.send('/app/caller', { headers: { authorization: `Bearer ${accessToken}` } });
    expect(body).toEqual({ kind: 'test', by: 'root' });
  });
});
