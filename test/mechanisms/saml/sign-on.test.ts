import express from 'express';
import { httpSecurity, InMemoryRefreshTokenStore } from 'portcullis-security';
import { redisStores } from 'portcullis-security/redis';
import { saml2Login } from 'portcullis-security/saml';
import { openSqlite, sqlStores } from 'portcullis-security/sql';
import { createClient } from 'redis';
import { signXml } from '@node-saml/node-saml/lib/xml.js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hasBrowser, launchBrowser } from '../../support/browser.js';
import { selfSigned } from '../../support/certificates.js';
import { stopClock } from '../../support/clock.js';
import { serve } from '../../support/http.js';
import { hasService, startRedis } from '../../support/servers.js';
import { formIn } from '../../support/simplesamlphp.js';
import { CALLBACK, START, useProvider } from './support.js';

const ADA = 'corp:ada';
const [KEY, NEXT_KEY] = [selfSigned('app'), selfSigned('next')];
const xmlOf = ({ fields }) => Buffer.from(fields.SAMLResponse, 'base64').toString();
const withXml = (signOn, xml) => ({
  ...signOn,
  fields: { ...signOn.fields, SAMLResponse: Buffer.from(xml).toString('base64') },
});
const unsigned = (xml) => xml.replace(/<ds:Signature.*?<\/ds:Signature>/gs, '');

const STORES = {
  memory: () => new InMemoryRefreshTokenStore(),
  async SQLite() {
    const db = await openSqlite(':memory:');
    onTestFinished(() => db.destroy());
    return (await sqlStores(db)).refreshTokenStore;
  },
  async Redis() {
    const server = await startRedis();
    const client = createClient({ url: server.url }).on('error', () => {});
    onTestFinished(() => client.close().then(server.close));
    return redisStores(await client.connect()).refreshTokenStore;
  },
};

describe.skipIf(!hasService('simplesamlphp'))('saml2Login() with SimpleSAMLphp', () => {
  const { idp, startApp } = useProvider();
  const pinned = (...certificates) => ({
    metadataUrl: undefined,
    entityId: idp.entityId,
    ssoUrl: `${idp.url}/saml2/idp/SSOService.php`,
    certificates,
  });

  /** What the provider would send if it had other things to say: its response, edited and signed again. */
  function reissue(signOn, edit, more = {}) {
    const assertion = "//*[local-name(.)='Assertion']";
    const place = { reference: `${assertion}/*[local-name(.)='Issuer']`, action: 'after' };
    const key = {
      privateKey: idp.keys.old.privateKey,
      signatureAlgorithm: 'sha256',
      digestAlgorithm: 'sha256',
    };
    return withXml(signOn, signXml(edit(unsigned(xmlOf(signOn))), assertion, place, { ...key, ...more }));
  }

  test('logs in an external user with roles from an attribute, and returns to the page that was asked for', async () => {
    const app = await startApp();
    const browser = app.visitor();
    await browser.open('/reports?year=2030');
    expect((await browser.open('/login')).text).toContain(`href="${START}"`);
    const { action, fields } = await app.begin({ browser });
    const posted = await app.post(fields);
    expect([action, posted.status, posted.headers['set-cookie']]).toEqual([
      app.baseUrl + CALLBACK,
      303,
      undefined,
    ]);
    expect((await browser.open(posted.headers.location)).headers.location).toBe('/reports?year=2030');
    expect((await browser.send('/me')).body).toMatchObject({
      name: ADA,
      source: 'saml:corp',
      authorities: ['ROLE_ALL_STAFF', 'ROLE_ENGINEERS'],
      factors: { saml_response: expect.any(Number) },
      principal: { subject: 'ada', attributes: { mail: ['ada@example.com'] } },
    });
    expect((await browser.send('/admin')).status).toBe(403);
  });

  test.skipIf(!hasBrowser())(
    'works in Chromium across two sites, and so does logout',
    async () => {
      const app = await startApp({ credentials: [KEY] });
      const browser = await launchBrowser();
      onTestFinished(() => browser.close());
      const page = await browser.newPage();
      await page.goto(`${app.baseUrl}/reports`);
      await page.click(`a[href="${START}"]`);
      await page.fill('[name=username]', 'ada');
      await page.fill('[name=password]', 'secret');
      await page.press('[name=password]', 'Enter');
      await page.waitForURL(`${app.baseUrl}/reports`);
      expect(await page.textContent('body')).toContain(ADA);

      await page.goto(`${app.baseUrl}/logout`);
      await page.click('form button');
      await page.waitForURL(`${app.baseUrl}/login?logout`);
      await page.click(`a[href="${START}"]`);
      await page.waitForURL(/loginuserpass/);
    },
    90_000,
  );

  test.each([
    ['only the response', { 'saml20.sign.assertion': false }],
    ['only the assertion', { 'saml20.sign.response': false }],
    ['with SHA-512', { 'signature.algorithm': 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha512' }],
  ])('accepts a provider that signs %s', async (_name, atProvider) => {
    expect(await (await startApp({ atProvider })).signOn()).toBe(ADA);
  });

  test.each([
    [{ 'signature.algorithm': 'http://www.w3.org/2000/09/xmldsig#rsa-sha1' }, /SHA-256/],
    [{ 'saml20.sign.assertion': false, 'saml20.sign.response': false }, /Invalid signature/],
    [{ 'assertion.encryption': true, 'saml20.sign.response': false }, /signature on the whole response/],
  ])('rejects a provider with %o', async (atProvider, reason) => {
    expect(await (await startApp({ atProvider, credentials: [KEY] })).signOn()).toMatch(reason);
  });

  const PAST = '2020-01-01T00:00:00Z';
  test.each([
    ['nothing changed', [/^/, ''], /^corp:ada$/],
    ['a comment in the name', [/>ada<\/saml:NameID/, '>ada<!---->m</saml:NameID'], /^corp:adam$/],
    ['another audience', [/<saml:Audience>/, '$&other:'], /audience mismatch/],
    [
      'no audience',
      [/<saml:AudienceRestriction>.*<\/saml:AudienceRestriction>/, ''],
      /no AudienceRestriction/,
    ],
    ['another recipient', [/Recipient="[^"]*/, '$&-other'], /Recipient/],
    ['another destination', [/Destination="[^"]*/, '$&-other'], /Destination/],
    ['another issuer', [/<saml:Issuer>/g, '$&other:'], /Unknown SAML issuer/],
    ['no request id', [/ InResponseTo="[^"]*"/g, ''], /another request/],
    ['no bearer confirmation', [/cm:bearer/, 'cm:holder-of-key'], /no bearer confirmation/],
    ['expired conditions', [/(<saml:Conditions[^>]* NotOnOrAfter=")[^"]*/, `$1${PAST}`], /expired/],
    [
      'an expired confirmation',
      [/(ConfirmationData NotOnOrAfter=")[^"]*/, `$1${PAST}`],
      /subject confirmation/,
    ],
    ['an expired session', [/(SessionNotOnOrAfter=")[^"]*/, `$1${PAST}`], /session at the provider/],
    ['no login in it', [/<saml:AuthnStatement.*<\/saml:AuthnStatement>/, ''], /AuthnStatement/],
    ['no name', [/<saml:NameID.*<\/saml:NameID>/, ''], /exactly one NameID/],
    ['a failure status', [/status:Success/, 'status:Responder'], /status Responder/],
  ])('a signed assertion with %s', async (_name, edit, outcome) => {
    const app = await startApp();
    expect(await app.finish(reissue(await app.begin(), (xml) => xml.replace(...edit)))).toMatch(outcome);
  });

  test('rejects a SHA-1 digest, a key of its own, and text that was changed after signing', async () => {
    const app = await startApp({ atProvider: { 'saml20.sign.response': false } });
    const signedWith = async (key) => app.finish(reissue(await app.begin(), String, key));
    expect(await signedWith({ digestAlgorithm: 'sha1' })).toMatch(/SHA-256/);
    expect(await signedWith({ ...KEY, publicCert: KEY.certificate })).toMatch(/Invalid signature/);
    const asBob = (xml) => xml.replaceAll('>ada<', '>bob<');
    for (const [edit, reason] of [
      [asBob, /Invalid signature/],
      [
        (xml) => xml.replace(/<saml:Assertion.*Assertion>/s, (one) => asBob(unsigned(one)) + one),
        /multiple assertions/,
      ],
      [(xml) => `<!DOCTYPE a [<!ENTITY b "c">]>${xml}`, /DOCTYPE/],
      [(xml) => xml.replace('<samlp:Status>', `${'<a/>'.repeat(5000)}$&`), /too large/],
      [() => 'no XML', /XML/],
    ]) {
      const signOn = await app.begin();
      expect(await app.finish(withXml(signOn, edit(xmlOf(signOn))))).toMatch(reason);
    }
    expect((await app.post({ SAMLResponse: 'a'.repeat(300_000) })).status).toBe(413);
  });

  describe('a response', () => {
    test.for(Object.keys(STORES))('works once, across instances that share %s', async (kind, { skip }) => {
      skip(kind === 'Redis' && !hasService('redis'));
      const store = await STORES[kind]();
      const one = await startApp({ store });
      const two = await startApp({ store, baseUrl: one.baseUrl, sessionStore: one.store });
      const { browser, fields } = await one.begin();
      const posts = await Promise.all([two, one, two, one].map((app) => app.post(fields)));
      const codes = posts.map(({ headers }) => headers.location).filter((path) => path.includes('code='));
      expect(codes).toHaveLength(1);
      const copies = [one, two, one, two].map((app) => app.visitor(browser.cookies));
      await Promise.all(copies.map((copy) => copy.open(codes[0])));
      expect(
        (await Promise.all(copies.map((copy) => copy.name()))).filter((name) => name === ADA),
      ).toHaveLength(1);
      expect(await two.finish({ browser: two.visitor(browser.cookies), fields })).toMatch(
        /No sign-on was waiting/,
      );
    });

    test('does not work for a later request', async () => {
      const app = await startApp();
      const first = await app.begin();
      expect(await app.finish(withXml(await app.begin(), xmlOf(first)))).toMatch(/another request/);
    });

    test('works only in the browser that both started the sign-on and posted it', async () => {
      const app = await startApp();
      expect(await app.finish({ ...(await app.begin()), browser: app.visitor() })).toMatch(/another browser/);
      const { browser, fields } = await app.begin();
      await app.post(fields);
      await browser.open(`${CALLBACK}?RelayState=${fields.RelayState}&code=${fields.RelayState}`);
      expect(await browser.name()).toBe('anonymousUser');
    });

    test('is rejected if nobody asked for it, and leaves a login as it is', async () => {
      const app = await startApp();
      const signOn = await app.begin();
      await app.finish(signOn);
      const page = await signOn.atIdp.open(
        `${idp.url}/saml2/idp/SSOService.php?spentityid=${app.baseUrl}/saml2/metadata`,
      );
      const { fields } = formIn(page.text);
      expect(fields.SAMLResponse).toBeDefined();
      expect(await app.finish({ browser: app.visitor(), fields })).toMatch(/No sign-on was waiting/);
      expect(await app.finish({ browser: signOn.browser, fields })).toBe(ADA);
    });

    test('is no longer awaited once 400 later sign-ons have started from its address', async () => {
      const app = await startApp();
      const signOn = await app.begin();
      for (let count = 0; count < 400; count++) await app.send(START);
      expect(await app.finish(signOn)).toMatch(/No sign-on was waiting/);
    }, 30_000);

    test('must come within 10 minutes', async () => {
      const app = await startApp({ clockSkew: '1h' });
      const signOn = await app.begin();
      stopClock()(600_000);
      expect(await app.finish(signOn)).toMatch(/No sign-on was waiting/);
    });
  });

  test('a login ends when the provider says that its session does', async () => {
    const app = await startApp();
    const signOn = await app.begin();
    await app.finish(signOn);
    const wait = stopClock();
    wait(7.9 * 3_600_000);
    expect(await signOn.browser.name()).toBe(ADA);
    wait(0.2 * 3_600_000);
    expect(await signOn.browser.name()).toBe('anonymousUser');
  });

  test('names come from an attribute where the NameID is transient', async () => {
    const atProvider = { NameIDFormat: 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient' };
    const unnamed = await startApp({ atProvider });
    await unnamed.signOn();
    expect(unnamed.errors[0].message).toMatch(/transient NameID.*nameAttribute/);
    const app = await startApp({ atProvider, provider: { nameAttribute: 'mail' } });
    expect(await app.signOn()).toBe('corp:ada@example.com');
    expect(await app.signOn({ username: 'bob' })).toMatch(/exactly one mail/);
  });

  test('authoritiesOf replaces the roles from an attribute', async () => {
    const authoritiesOf = ({ provider, attributes }) => attributes.groups.map((one) => `${provider}/${one}`);
    const app = await startApp({ provider: { authoritiesAttribute: undefined, authoritiesOf } });
    const signOn = await app.begin({ username: 'bob' });
    await app.finish(signOn);
    expect((await signOn.browser.send('/me')).body.authorities).toEqual(['corp/guests']);
  });

  test('linkUser makes a user local, or rejects them', async () => {
    const app = await startApp({ linkUser: ({ subject }) => subject === 'ada' && 'ada' });
    expect(await app.signOn()).toBe('ada');
    await app.signOn({ username: 'bob' });
    expect(app.failures.map(({ code }) => code)).toEqual(['ERR_ACCOUNT_NOT_LINKED']);
  });

  describe('rollover', () => {
    test('follows the metadata, or a list of certificates', async () => {
      onTestFinished(() => idp.signWith('old'));
      const [before, after] = [idp.keys.old.certificate, idp.keys.new.certificate];
      const app = await startApp();
      expect(await app.signOn()).toBe(ADA);
      idp.signWith('new');
      expect(await app.signOn()).toBe(ADA);
      expect(await app.finish(reissue(await app.begin(), String))).toMatch(/Invalid signature/);
      expect(await (await startApp({ provider: pinned(before, after) })).signOn()).toBe(ADA);
      expect(await (await startApp({ provider: pinned(before) })).signOn()).toMatch(/Invalid signature/);
    });

    test("decrypts with any of the app's keys, and signs requests with SHA-256", async () => {
      const app = await startApp({ credentials: [KEY, NEXT_KEY] });
      const metadata = (await app.send('/saml2/metadata/corp')).text;
      await idp.register(metadata.replace(/<KeyDescriptor use="encryption">.*?<\/KeyDescriptor>/s, ''), {
        'assertion.encryption': true,
      });
      const signOn = await app.begin();
      expect(xmlOf(signOn)).toContain('EncryptedAssertion');
      expect(new URL(signOn.location).searchParams.get('SigAlg')).toMatch(/rsa-sha256$/);
      expect(await app.finish(signOn)).toBe(ADA);
    });
  });

  test('metadata can be given as text, and an outage or unusable metadata results in 503', async () => {
    const metadata = (await idp.visitor().open(idp.metadataUrl)).text;
    expect(await (await startApp({ provider: { metadataUrl: undefined, metadata } })).signOn()).toBe(ADA);
    for (const [answer, reason] of [
      [(res) => res.sendStatus(500), /status 500/],
      [(res) => res.send(metadata.replace('entityID=', 'validUntil="2020-01-01T00:00:00Z" $&')), /expired/],
      [(res) => res.send(metadata.replace('use="signing"', 'use="encryption"')), /no signing certificate/],
      [(res) => res.send(metadata.replaceAll('HTTP-Redirect', 'SOAP')), /HTTP-Redirect/],
    ]) {
      const { url } = await serve(express().use((_req, res) => answer(res)));
      const app = await startApp({ provider: { metadataUrl: url } });
      expect((await app.send(START)).status).toBe(503);
      expect(app.outages[0].cause.message).toMatch(reason);
    }
  });
});

const corp = { metadataUrl: 'https://idp.example.com/metadata' };
const manual = { entityId: 'idp', ssoUrl: 'https://idp.example.com/sso' };
test.each([
  ['no baseUrl', { baseUrl: undefined }, /needs baseUrl/],
  ['no provider', { providers: {} }, /needs providers/],
  ['metadata over HTTP', { providers: { corp: { metadataUrl: 'http://idp.example.com' } } }, /https URL/],
  ['a path as metadata', { providers: { corp: { metadata: './idp.xml' } } }, /not a path/],
  ['no certificate', { providers: { corp: manual } }, /list of certificates/],
  [
    'a weak key',
    { providers: { corp: { ...manual, certificates: [selfSigned('weak', 1024).certificate] } } },
    /2048/,
  ],
  ["another certificate's key", { credentials: [{ ...KEY, privateKey: NEXT_KEY.privateKey }] }, /own key/],
  ['names that overlap', { providers: { corp, other: { ...corp, namePrefix: 'corp:x' } } }, /take the names/],
])('saml2Login() rejects %s at start-up', (_name, mistake, message) => {
  const options = { baseUrl: 'https://app.example.com', providers: { corp }, ...mistake };
  expect(() => httpSecurity().sessionManagement().with(saml2Login(options)).build()).toThrow(message);
});
