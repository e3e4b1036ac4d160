import { X509Certificate } from 'node:crypto';
import { decodeJwt } from 'jose';
import { createAuthentication, guard, httpSecurity } from 'portcullis-security';
import { certificateBoundTokens, x509 } from 'portcullis-security/x509';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { startOidcProvider } from '../../support/oidc.js';
import { startSite } from '../../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';
import { ADA, BOB, CA, forwarding, PROXY, serveTls } from './tls.js';

const TWIN_CA = certificate('/CN=Clients', { isCa: true });
const SELF_SIGNED = certificate('/CN=ada');
const REJECTED = Object.entries({
  'self-signed': SELF_SIGNED,
  'from a CA of the same name': certificate('/CN=ada', {
    issuer: TWIN_CA,
    extensions: ['authorityKeyIdentifier=none'],
  }),
  'for a server': certificate('/CN=ada', { issuer: CA, extensions: ['extendedKeyUsage=serverAuth'] }),
  'of a CA': certificate('/CN=ada', { issuer: CA, isCa: true }),
  'with two names': certificate('/CN=ada/CN=bob', { issuer: CA }),
  'with a name inside another field': certificate('/O=x\nCN=ada', { issuer: CA }),
  'of an unknown user': certificate('/CN=eve', { issuer: CA }),
});
const start = (options, builder = securityWithUsers(), site) =>
  startSite(builder.with(x509({ ca: CA.cert, ...options })), site);
afterEach(() => vi.useRealTimers());

describe('over TLS', () => {
  test('a certificate logs its user in, with their roles and the factor', async () => {
    const routes = (router) => router.use('/strong', guard("hasAuthority('FACTOR_X509')"));
    const send = await serveTls((await start({}, undefined, { routes })).app);
    expect((await send(ADA, '/admin/x')).body).toBe('ada');
    expect((await send(BOB, '/strong')).body).toBe('bob');
    expect((await send(BOB, '/admin/x')).status).toBe(403);
    expect((await send({}, '/x', { headers: forwarding(ADA) })).status).toBe(401);
  });

  test.each(REJECTED)('a certificate %s is rejected, even if TLS accepts it', async (_name, client) => {
    const site = await start({ proxy: PROXY });
    expect((await site.send('/x', { headers: forwarding(client) })).status).toBe(401);
    const send = await serveTls((await start()).app, [CA.cert, TWIN_CA.cert, SELF_SIGNED.cert]);
    expect((await send(client, '/x')).status).toBe(401);
  });

  test("the server's own verdict counts too", async () => {
    const send = await serveTls((await start()).app, [SELF_SIGNED.cert]);
    expect((await send(ADA, '/x')).status).toBe(401);
  });

  test('another site cannot post with it', async () => {
    const send = await serveTls((await start()).app);
    const headers = { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' };
    expect((await send(ADA, '/x', { json: {}, headers })).body.code).toBe('ERR_CSRF_ORIGIN');
    expect((await send(ADA, '/x', { json: {} })).body).toBe('ada');
  });

  test('with login: true it gets tokens, and counts nowhere else', async () => {
    const site = await start({ login: true }, securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints());
    const send = await serveTls(site.app);
    expect((await send(ADA, '/x')).status).toBe(401);
    expect((await send({}, '/api/auth/login/x509', { json: {} })).body.code).toBe('ERR_CERTIFICATE_INVALID');
    expect((await send(ADA, '/api/auth/login/x509', { json: {} })).body.username).toBe('ada');
  });
});

describe('behind a proxy', () => {
  const der = new X509Certificate(ADA.cert).raw.toString('base64');
  const pem = encodeURIComponent(ADA.cert);

  test('the header may be escaped PEM, base64 or a byte sequence, but only one', async () => {
    const { send } = await start({ proxy: { ...PROXY, addresses: ['127.0.0.0/30'] } });
    const statusOf = async (value) => (await send('/x', { headers: { 'x-client-cert': value } })).status;
    for (const good of [pem, der, `:${der}:`]) expect(await statusOf(good)).toBe(200);
    for (const bad of [[pem, pem], [der, der], pem + pem, '%', '(null)', ''])
      expect(await statusOf(bad)).toBe(401);
  });

  test('only the named proxy is believed, whatever trust proxy says', async () => {
    const { send, app } = await start({ proxy: { ...PROXY, addresses: ['10.0.0.5'] } });
    app.set('trust proxy', true);
    expect(
      (await send('/x', { headers: { ...forwarding(ADA), 'x-forwarded-for': '10.0.0.5' } })).status,
    ).toBe(401);
  });

  test("the proxy's own certificate logs nobody in", async () => {
    const send = await serveTls((await start({ proxy: PROXY })).app);
    expect((await send(ADA, '/x')).status).toBe(401);
    expect((await send(ADA, '/x', { headers: forwarding(BOB) })).body).toBe('bob');
  });

  test.each([-1, 3])('a certificate is not valid %i days from now', async (days) => {
    const { send } = await start({ proxy: PROXY });
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * 86_400_000 });
    expect((await send('/x', { headers: forwarding(ADA) })).status).toBe(401);
  });

  test('a session counts before a certificate', async () => {
    const browser = (await start({ proxy: PROXY }, securityWithUsers().formLogin())).visitor();
    await browser.logIn('bob');
    expect((await browser.send('/x', { headers: forwarding(ADA) })).body).toBe('bob');
  });

  test('an external identity is not the local user of that name', async () => {
    const identify = () => createAuthentication({ name: 'ada', authorities: [] });
    const { send } = await start({ proxy: PROXY, identify });
    expect((await send('/admin/x', { headers: forwarding(ADA) })).status).toBe(403);
  });

  test('mistakes name their fix', () => {
    for (const ca of [undefined, 'ca.pem', ADA.cert]) expect(() => x509({ ca })).toThrow('needs ca');
    for (const addresses of [[], ['0.0.0.0/0'], ['proxy'], ['10.0.0.0/33']])
      expect(() => x509({ ca: CA.cert, proxy: { ...PROXY, addresses } })).toThrow('proxy.addresses');
  });
});

describe('certificate-bound tokens', () => {
  const login = { json: { username: 'ada', password: PASSWORD } };
  const own = () => securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints();

  test('our tokens work and refresh only with their certificate', async () => {
    const send = await serveTls((await startSite(own().with(certificateBoundTokens()))).app);
    const { body: json } = await send(SELF_SIGNED, '/api/auth/login', login);
    for (const other of [{}, ADA]) {
      expect((await send(other, '/x', { token: json.accessToken })).status).toBe(401);
      expect((await send(other, '/api/auth/refresh', { json })).status).toBe(401);
    }
    const token = (await send(SELF_SIGNED, '/api/auth/refresh', { json })).body.accessToken;
    expect([
      (await send(SELF_SIGNED, '/x', { token })).body,
      (await send(ADA, '/x', { token })).status,
    ]).toEqual(['ada', 401]);
    const plain = await serveTls((await startSite(own())).app);
    expect((await plain(SELF_SIGNED, '/x', { token })).status).toBe(401);
  });

  test('required refuses a login without a certificate', async () => {
    const { send } = await startSite(own().with(certificateBoundTokens({ required: true, proxy: PROXY })));
    expect((await send('/api/auth/login', login)).body.code).toBe('ERR_PROOF_INVALID');
    const { body } = await send('/api/auth/login', { ...login, headers: forwarding(ADA) });
    expect(Object.keys(decodeJwt(body.accessToken).cnf)).toEqual(['x5t#S256']);
  });

  test("oidc-provider's token works only with its certificate", async () => {
    const audience = 'https://api.example';
    const client = {
      client_id: 'm',
      client_secret: 's',
      grant_types: ['client_credentials'],
      redirect_uris: [],
      response_types: [],
    };
    const mTLS = {
      enabled: true,
      certificateBoundAccessTokens: true,
      getCertificate: (ctx) => ctx.socket.getPeerX509Certificate(),
    };
    const { issuer, provider, close } = await startOidcProvider({
      clients: [{ ...client, tls_client_certificate_bound_access_tokens: true }],
      configuration: { features: { mTLS } },
    });
    onTestFinished(close);
    const headers = {
      authorization: `Basic ${btoa('m:s')}`,
      'content-type': 'application/x-www-form-urlencoded',
    };
    const body = `grant_type=client_credentials&resource=${audience}`;
    const token = (await (await serveTls(provider.callback()))(ADA, '/token', { headers, body })).body
      .access_token;

    const builder = httpSecurity().oauth2ResourceServer({ issuer, audience }).with(certificateBoundTokens());
    const send = await serveTls((await startSite(builder)).app);
    const statuses = [];
    for (const one of [ADA, BOB, {}]) statuses.push((await send(one, '/x', { token })).status);
    expect(statuses).toEqual([200, 401, 401]);
  });
});
