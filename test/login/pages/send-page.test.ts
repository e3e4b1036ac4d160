import { ConfigurationError, HttpError, sendPage } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { startSite } from '../../support/site.js';
import { basic, securityWithUsers } from '../../support/users.js';

const PATH = '/public/page';

async function serving(page, { builder = securityWithUsers().formLogin(), ahead } = {}) {
  const routes = (router) => router.all(PATH, (req, res) => sendPage(req, res, { title: 'Notes', ...page }));
  const site = await startSite(builder, { routes, ahead });
  return { ...site, ada: site.visitor() };
}
const open = async (page, options) => (await serving(page, options)).ada.open(PATH);
const form = (fields, rest) => ({ form: { action: '/save', submit: 'Save', fields, ...rest } });
const input = (text, name) => new RegExp(`<input[^>]* name="${name}"[^>]*>`).exec(text)[0];

describe('the Content-Security-Policy of a page', () => {
  const directives = ({ headers }) => headers['content-security-policy'].split('; ');
  const STRICT = ["default-src 'none'", "style-src 'self'", "img-src 'self' data:", "base-uri 'none'"];

  test('allows no script on a page without one', async () => {
    const response = await open({});
    expect(directives(response)).toEqual(STRICT);
    expect(response.text).not.toContain('<script');
  });

  test('allows only scripts of this origin on a page with one', async () => {
    const response = await open({ script: '/notes.js' });
    expect(directives(response)).toEqual([...STRICT, "script-src 'self'", "connect-src 'self'"]);
    expect(response.text).toContain('<script src="/notes.js"');
  });

  test('does not replace that of the app', async () => {
    const own = (_req, res, next) => {
      res.set('Content-Security-Policy', "frame-ancestors 'none'");
      next();
    };
    expect(directives(await open({}, { ahead: [own] }))).toEqual(["frame-ancestors 'none'"]);
  });
});

describe.each(['javascript:alert(1)', '//other.example/a', 'https://other.example/a'])('%s', (url) => {
  test.each([
    ['a link', { content: [{ links: [{ label: 'Go', path: url }] }] }],
    ['a form', { content: [form([], { action: url })] }],
    ['an image', { content: [{ image: url, alt: '' }] }],
    ['a script', { script: url }],
  ])('is rejected as the target of %s', async (_name, page) => {
    const { ada, errors } = await serving(page);
    expect((await ada.open(PATH)).status).toBe(500);
    expect(errors).toEqual([expect.any(ConfigurationError)]);
  });
});

test('a page shows headings, and images from this app or from a data URL', async () => {
  const images = ['/logo.png', 'data:image/png;base64,AAAA'];
  const content = [{ heading: 'Keys & codes' }, ...images.map((image) => ({ image, alt: 'Logo' }))];
  const { text, headers } = await open({ content });
  expect(headers['content-type']).toBe('text/html; charset=utf-8');
  expect(text).toContain('Keys &#38; codes');
  for (const image of images) expect(text).toContain(`src="${image}"`);
});

test('a notice is escaped, and parts that are absent leave no text', async () => {
  const { text } = await open({ notice: '<b>Saved</b>', content: [false, undefined, { links: [] }] });
  expect(text).toContain('role="status">&#60;b&#62;Saved');
  expect(
    text
      .replace(/<[^>]+>/g, ' ')
      .trim()
      .split(/\s+/),
  ).toEqual(['Notes', 'Notes', '&#60;b&#62;Saved&#60;/b&#62;']);
});

test('only a GET request gets the stylesheet, which only the browser may cache', async () => {
  const { ada } = await serving({ error: new HttpError(409, 'Taken.') });
  expect((await ada.open('/login?stylesheet')).headers).toMatchObject({
    'content-type': 'text/css; charset=utf-8',
    'cache-control': 'private, max-age=3600',
  });
  const { status, headers } = await ada.submit(`${PATH}?stylesheet`);
  expect([status, headers['cache-control']]).toEqual([409, 'no-store']);
});

describe('the error of a page', () => {
  test.each([new HttpError(500, 'db-7 is down'), new Error('db-7 is down')])(
    'is thrown again if it is the fault of the server: %s',
    async (error) => {
      const { status, text } = await open({ error });
      expect(status).toBe(500);
      expect(text).not.toContain('role="alert"');
    },
  );

  test('lists each invalid field once', async () => {
    const errors = [
      { field: 'name', message: 'is taken' },
      { field: 'pin', message: 'is too short' },
    ];
    const error = Object.assign(new HttpError(400, 'The name is taken.'), { errors });
    expect((await open({ error })).text).toContain('>The name is taken.\npin: is too short<');
  });

  test('is translated if it is a text of the catalogue', async () => {
    const { ada } = await serving({ error: 'The account is locked.' });
    expect((await ada.open(PATH, { 'accept-language': 'zh-TW' })).text).toContain('此帳號已鎖定。');
  });
});

test('a page is not sent if the session cannot be saved', async () => {
  const { ada, store } = await serving({});
  await ada.logIn();
  store.fail = (method) => method === 'set';
  expect((await ada.open(PATH)).status).toBe(503);
});

test('a page offers a logout that works, and only to a user with a session', async () => {
  const { ada, send } = await serving({}, { builder: securityWithUsers().formLogin().httpBasic() });
  expect((await ada.open(PATH)).text).not.toContain('<form');
  expect((await send(PATH, basic('ada'))).text).not.toContain('<form');
  await ada.logIn();
  const { text } = await ada.open(PATH);
  expect(text).toContain('Log out');
  const [, action, _csrf] = /action="(.+?)".*name="_csrf" value="(.+?)"/s.exec(text);
  await ada.send(action, { form: { _csrf } });
  expect(await ada.name()).toBe('anonymousUser');
});

describe('the form of a page', () => {
  test('requires its fields and keeps them from autocomplete, unless they say otherwise', async () => {
    const nickname = { name: 'nick', label: 'Nickname', optional: true, autocomplete: 'nickname' };
    const { text } = await open({ content: [form([{ name: 'code', label: 'Code' }, nickname])] });
    for (const part of ['type="text"', 'autocomplete="off"', ' required'])
      expect(input(text, 'code')).toContain(part);
    expect(input(text, 'nick')).toContain('autocomplete="nickname"');
    expect(input(text, 'nick')).not.toContain('required');
  });

  test('has checkboxes that may stay unticked, and that send their value or "on"', async () => {
    const box = (name, value) => ({ name, value, label: name, type: 'checkbox' });
    const { text } = await open({ content: [form([box('news'), box('scope', 'read')])] });
    expect(input(text, 'news')).toContain('value="on"');
    expect(input(text, 'scope')).toContain('value="read"');
    expect(text).not.toMatch(/required|checked/);
  });

  test('ties a hint to its field, and has what scripts and password managers look for', async () => {
    const fields = [{ name: 'pin', label: 'PIN', hint: 'Four digits' }];
    const { text } = await open({ content: [form(fields, { id: 'pin-form', account: 'ada' })] });
    const [, hintId] = /aria-describedby="(.+?)"/.exec(input(text, 'pin'));
    expect(text).toContain(`id="${hintId}">Four digits`);
    expect(text).toMatch(/<form[^>]* id="pin-form"/);
    expect(text).toContain('autocomplete="username" value="ada"');
  });

  test('shares no id with another, even in a table', async () => {
    const one = form(['a', 'b'].map((name) => ({ name, label: name })));
    const { text } = await open({ content: [one, one, { columns: [''], rows: [[one.form], [one.form]] }] });
    expect(new Set(text.match(/<input id=".+?"/g)).size).toBe(8);
  });
});
