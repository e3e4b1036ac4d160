import { defineMessages } from 'portcullis-security';
import { expect, test } from 'vitest';
import { startSite } from '../../support/site.js';
import { securityWithUsers } from '../../support/users.js';

const builder = (catalogue) => securityWithUsers().formLogin().messages(catalogue);
const unknown = (count) => Array.from({ length: count }, (_, index) => `de-${100 + index}`).join();

test.each([
  ['zh-TW', {}, 'zh-Hant'],
  ['zh-TW', { 'zh-Hant': false }, 'en'],
  ['PT-br', { 'pt-PT': {}, 'pt-BR': {} }, 'pt-BR'],
  ['pt', { 'pt-PT': {}, 'pt-BR': {} }, 'pt-PT'],
  [`${unknown(9)},zh-TW`, {}, 'zh-Hant'],
  [`${unknown(10)},zh-TW`, {}, 'en'],
])('Accept-Language: %s with messages(%j) chooses %s', async (wanted, catalogue, language) => {
  const { visitor } = await startSite(builder(catalogue));
  const { headers } = await visitor().open('/login', { 'accept-language': wanted });
  expect(headers['content-language']).toBe(language);
});

test.each([
  [{ en: false }, 'cannot turn English off'],
  [{ en: { 'login.title': 1 } }, "'login.title' must be a string"],
  [{ en: {}, not_a_tag: {} }, 'messages() takes texts by language tag'],
  [{ en: {}, fr: 'Connexion' }, 'messages() takes texts by language tag'],
  [{ fr: true }, 'messages() takes texts by language tag'],
])('messages(%j) stops the start with: %s', (catalogue, message) => {
  expect(() => builder(catalogue).build()).toThrow(message);
});

test('messages() accepts the keys of a feature that the app has not imported', () => {
  expect(() => builder({ en: { 'elsewhere.title': 'Hello' } }).build()).not.toThrow();
});

test.each([
  [{ fr: { hello: 'Bonjour' } }, 'needs English texts'],
  [{ en: 'Hello' }, 'defineMessages() takes texts by language tag'],
])('defineMessages() rejects %j', (languages, message) => {
  expect(() => defineMessages('greeting', languages)).toThrow(message);
});

test('a message that is not defined is shown as its key', () => {
  expect(defineMessages('greeting', { en: {} })()('hello')).toBe('greeting.hello');
});

test('a later feature does not take over the translation of an English text', async () => {
  const locked = 'The account is locked.';
  defineMessages('doors', { en: { locked }, 'zh-Hant': { locked: '門已上鎖。' } });
  const link = {
    name: 'link',
    configure: (chain) => chain.addPageLink('login', { label: locked, path: '/help' }),
  };
  const { visitor } = await startSite(builder({}).with(link));
  expect((await visitor().open('/login', { 'accept-language': 'zh-TW' })).text).toContain('此帳號已鎖定。');
});
