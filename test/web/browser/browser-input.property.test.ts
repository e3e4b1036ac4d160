import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readCookie } from '../../../src/web/browser/cookies.js';
import { isLocalTarget, locate } from '../../../src/web/browser/locations.js';
import { formTokenOf } from '../../../src/login/csrf/form-token.js';
import { assertProperty } from '../../support/property.js';
import { PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';
import { startSite } from '../../support/site.js';

const textOf = (...pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(''));
const ON_THE_WIRE = [
  '/',
  '/',
  '\\',
  '.',
  '..',
  '%2f',
  '%5c',
  '%09',
  '%',
  '@',
  ':',
  '?',
  '#',
  ';',
  'x.example',
  'http:',
  '"',
  '<',
];
const ORIGIN = 'https://app.example';
const originOf = (location) => new URL(location, `${ORIGIN}/login`).origin;

test('a local target stays on the origin, under any mount point', () => {
  const target = textOf(...ON_THE_WIRE, '\t', '\n', '\r', ' ', '\0', '／').map((rest) => `/${rest}`);
  return assertProperty(
    fc.property(target, fc.oneof(fc.constant(''), target), (path, mountPath) => {
      fc.pre(isLocalTarget(path));
      expect([
        originOf(path),
        originOf(locate({ mountPath, chain: {}, req: { headers: {} } }, path)),
      ]).toEqual([ORIGIN, ORIGIN]);
    }),
    3000,
  );
});

test('whatever page was asked for, every redirect stays on the origin', async () => {
  const site = () => securityWithUsers().formLogin();
  const sites = [await startSite(site()), await startSite(site(), { mount: '/:tenant' })];
  await assertProperty(
    fc.asyncProperty(fc.nat(1), textOf(...ON_THE_WIRE), async (index, rest) => {
      const ada = sites[index].visitor();
      const refusal = await ada.open(`/${rest}`);
      // Express itself fails on a mount parameter that it cannot decode.
      expect(sites[index].errors.filter((error) => !(error instanceof URIError))).toEqual([]);
      const loginPath = index === 0 ? '/login' : '/acme/login';
      const _csrf = /name="_csrf" value="(.*?)"/.exec((await ada.open(loginPath)).text)[1];
      const { headers } = await ada.send(loginPath, { form: { _csrf, username: 'ada', password: PASSWORD } });
      expect(headers.location).toBeDefined();
      expect([originOf(refusal.headers.location ?? '/'), originOf(headers.location)]).toEqual([
        ORIGIN,
        ORIGIN,
      ]);
    }),
    100,
  );
});

test('a cookie is found by its exact name among any others', () => {
  const noise = fc.array(textOf('id', 'xid', 'ID', '=', ' ', '"', '%', ',', '\u00a0'));
  return assertProperty(
    fc.property(noise, noise, fc.stringMatching(/^[\w.=-]*$/), (before, after, value) => {
      const others = before.filter((pair) => !/^ *id *=/.test(pair));
      const read = (pairs) => readCookie({ headers: { cookie: pairs.join('; ') } }, 'id');
      expect([read(others), read([...others, `id=${value}`, ...after])]).toEqual([undefined, value]);
    }),
    1000,
  );
});

test.each([
  ['session', (builder) => builder.formLogin().rememberMe().csrf({ spa: true })],
  ['token', (builder) => builder.jwt({ secret: SECRET }).tokenEndpoints({ cookies: true })],
])('damaged %s cookies log nobody in, pass no check and cause no error', async (_kind, configure) => {
  const { send } = await startSite(configure(securityWithUsers()));
  const value = fc.oneof(
    textOf('%', '%00', '"', '=', ';', 's%3A', '.', 'j:{}', 'é', '__proto__'),
    ...[43, 76, 86].map((length) => fc.stringMatching(new RegExp(`^[\\w-]{${length}}$`))),
  );
  const name = fc.constantFrom('connect.sid', 'remember-me', 'XSRF-TOKEN', 'access_token', 'refresh_token');
  await assertProperty(
    fc.asyncProperty(fc.array(fc.tuple(name, value)), value, async (pairs, token) => {
      const cookie = pairs.map((pair) => pair.join('=')).join('; ');
      fc.pre(!cookie.includes(`XSRF-TOKEN=${token.slice(0, 42)}`));
      expect((await send('/public/me', { headers: { cookie } })).body).toBe('anonymousUser');
      const headers = { cookie, 'x-xsrf-token': token };
      expect((await send('/public/contact', { method: 'POST', headers })).status).toBe(403);
    }),
  );
});

test('the form field is found however the body is cut up, and the body is left whole', () => {
  const token = 't'.repeat(86);
  const bodies = {
    urlencoded: (before, after) =>
      [before && `a=${before}`, `_csrf=${token}`, after && `b=${after}`].filter(Boolean).join('&'),
    json: (before, after) => JSON.stringify({ before, _csrf: token, after }, null, 2),
    'multipart/form-data': (before, after) =>
      `${before}\r\n--b\r\nContent-Disposition: form-data; name="_csrf"\r\n\r\n${token}\r\n--b\r\n${after}`,
  };
  const filler = fc
    .tuple(fc.nat(700), textOf('x_csrf=no', '%26', 'é'))
    .map(([count, text]) => 'x'.repeat(count) + text);
  const cuts = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 });
  return assertProperty(
    fc.asyncProperty(
      fc.constantFrom(...Object.keys(bodies)),
      filler,
      filler,
      cuts,
      async (type, before, after, sizes) => {
        const body = Buffer.from(bodies[type](before, after));
        const req = Object.assign(new Readable({ read() {} }), {
          is: (other) => other === type,
          complete: false,
        });
        const found = formTokenOf(req, new EventEmitter());
        for (let at = 0, index = 0; at < body.length; index++) {
          req.push(body.subarray(at, (at += sizes[index % sizes.length])));
          await nextTurn();
        }
        req.complete = true;
        req.push(null);
        expect(await found).toBe(token);
        expect(Buffer.concat(await req.toArray()).equals(body)).toBe(true);
      },
    ),
  );
});
