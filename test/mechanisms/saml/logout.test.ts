import { deflateRawSync } from 'node:zlib';
import { SAML } from '@node-saml/node-saml';
import { describe, expect, test } from 'vitest';
import { selfSigned } from '../../support/certificates.js';
import { stopClock } from '../../support/clock.js';
import { hasService } from '../../support/servers.js';
import { formIn } from '../../support/simplesamlphp.js';
import { START, useProvider } from './support.js';

const SLO = '/logout/saml2/slo';
const [ADA, NOBODY] = ['corp:ada', 'anonymousUser'];
const credentials = [selfSigned('app')];

describe.skipIf(!hasService('simplesamlphp'))('SAML logout with SimpleSAMLphp', () => {
  const { idp, startApp } = useProvider();
  const logOutAtProvider = ({ atIdp }) =>
    atIdp.open(`${idp.url}/saml2/idp/SingleLogoutService.php?ReturnTo=${idp.url}/logout.php`);

  async function logIn(app, username) {
    const signOn = await app.begin({ username });
    expect(await app.finish(signOn)).toMatch(/^corp:/);
    return signOn;
  }

  /** A request to end all of ada's logins, which SimpleSAMLphp itself never sends. */
  async function requestFor(app, more) {
    const logoutUrl = app.baseUrl + SLO;
    const { privateKey, certificate } = idp.keys.old;
    const sender = { issuer: idp.entityId, privateKey, signatureAlgorithm: 'sha256', idpCert: certificate };
    const saml = new SAML({ ...sender, callbackUrl: idp.url, entryPoint: logoutUrl, logoutUrl, ...more });
    return SLO + new URL(await saml.getLogoutUrlAsync({ nameID: 'ada', nameIDFormat: 'any' }, '', {})).search;
  }

  test('a logout here ends the session at the provider', async () => {
    const app = await startApp({ credentials });
    const { browser, atIdp } = await logIn(app);
    const { location } = (await browser.submit('/logout')).headers;
    expect(await browser.name()).toBe(NOBODY);
    const back = (await atIdp.open(location)).headers.location;
    expect((await browser.open(back.slice(app.baseUrl.length))).headers.location).toBe('/login?logout');
    expect((await atIdp.open((await browser.open(START)).headers.location)).text).toContain(
      'name="password"',
    );
  });

  test('without credentials, a logout stays here', async () => {
    const { browser } = await logIn(await startApp());
    expect((await browser.submit('/logout')).headers.location).toBe('/login?logout');
  });

  test.each(['Redirect', 'POST'])(
    'a logout at the provider, by %s, ends that login on every instance',
    async (binding) => {
      const app = await startApp({ credentials });
      const other = await startApp({ credentials, baseUrl: app.baseUrl, sessionStore: app.store });
      const service = {
        Binding: `urn:oasis:names:tc:SAML:2.0:bindings:HTTP-${binding}`,
        Location: app.baseUrl + SLO,
      };
      await idp.register((await app.send('/saml2/metadata')).text, { SingleLogoutService: [service] });
      const [laptop, phone] = [await logIn(app), await logIn(app)];

      const { headers, text } = await logOutAtProvider(laptop);
      const answer = await (binding === 'POST'
        ? other.send(SLO, { form: formIn(text).fields })
        : other.send(headers.location.slice(app.baseUrl.length)));
      expect([await laptop.browser.name(), await phone.browser.name()]).toEqual([NOBODY, ADA]);
      expect((await laptop.atIdp.open(answer.headers.location)).text).toMatch(/logged out/i);
    },
  );

  test("a request without a session index ends all of that user's logins, and no later one", async () => {
    const app = await startApp();
    const logins = [await logIn(app), await logIn(app), await logIn(app, 'bob')];
    expect((await app.send(await requestFor(app))).status).toBe(303);
    logins.push(await logIn(app));
    expect(await Promise.all(logins.map(({ browser }) => browser.name()))).toEqual([
      NOBODY,
      NOBODY,
      'corp:bob',
      ADA,
    ]);
  });

  test('a request must be signed by the provider with SHA-256, recent, small and meant for this app', async () => {
    const app = await startApp();
    const { browser } = await logIn(app);
    const valid = await requestFor(app);
    const bomb = encodeURIComponent(deflateRawSync(Buffer.alloc(5_000_000)).toString('base64'));
    const requests = {
      unsigned: valid.replace(/&Signature=[^&]*/, ''),
      weak: await requestFor(app, { signatureAlgorithm: 'sha1' }),
      forged: await requestFor(app, { privateKey: credentials[0].privateKey }),
      stranger: await requestFor(app, { issuer: 'urn:example:other' }),
      elsewhere: await requestFor(app, { logoutUrl: `${app.baseUrl}/other` }),
      doubled: `${valid}&SAMLRequest=a`,
      inflated: valid.replace(/SAMLRequest=[^&]*/, `SAMLRequest=${bomb}`),
    };
    for (const [name, path] of Object.entries(requests))
      expect([name, (await app.send(path)).body?.code]).toEqual([name, 'ERR_INVALID_LOGOUT_REQUEST']);
    stopClock()(361_000);
    expect((await app.send(valid)).status).toBe(400);
    expect(await browser.name()).toBe(ADA);
  });

  test('an answer never leads to another site', async () => {
    const app = await startApp();
    expect((await app.send(`${SLO}?SAMLResponse=a&RelayState=//other.example`)).headers.location).toBe('/');
  });
});
