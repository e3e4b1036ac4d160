import { generateKeyPairSync } from 'node:crypto';
import { signXml } from '@node-saml/node-saml/lib/xml.js';
import { Strategy as SamlStrategy } from '@node-saml/passport-saml';
import cookieParser from 'cookie-parser';
import jwt from 'jsonwebtoken';
import { BasicStrategy } from 'passport-http';
import passportJwt from 'passport-jwt';
import OAuth1Strategy from 'passport-oauth1';
import { httpSecurity } from 'portcullis-security';
import { passportStrategy } from 'portcullis-security/passport';
import { expect, test } from 'vitest';
import { serve } from '../../support/http.js';
import { startSite } from '../../support/site.js';
import { basic, PASSWORD, SECRET } from '../../support/users.js';

const crossSite = { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' };
const withSessions = (strategy) =>
  startSite(httpSecurity().sessionManagement().with(passportStrategy(strategy)));

test('passport-http is throttled by account, and rejects other origins', async () => {
  const strategy = new BasicStrategy((username, password, done) =>
    done(null, password === PASSWORD && { username }),
  );
  const { send } = await startSite(httpSecurity().with(passportStrategy(strategy)));
  expect((await send('/pay', { json: {}, headers: { ...basic('ada').headers, ...crossSite } })).status).toBe(
    403,
  );
  for (let count = 0; count < 10; count++) await send('/me', basic('ada', 'wrong'));
  expect((await send('/me', basic('ada'))).status).toBe(429);
  expect((await send('/me', basic('bob'))).body).toBe('bob');
});

test('passport-jwt reads a cookie only where the CSRF check applies', async () => {
  const { Strategy, ExtractJwt } = passportJwt;
  const jwtFromRequest = ExtractJwt.fromExtractors([
    ExtractJwt.fromAuthHeaderAsBearerToken(),
    (req) => req.cookies.jwt,
  ]);
  const strategy = new Strategy({ secretOrKey: SECRET, jwtFromRequest }, (claims, done) =>
    done(null, claims),
  );
  const { send } = await startSite(httpSecurity().with(passportStrategy(strategy)), {
    ahead: [cookieParser()],
  });
  const token = jwt.sign({ sub: 'ada' }, SECRET);
  expect((await send('/me', { token })).body).toBe('ada');
  const headers = { cookie: `jwt=${token}`, ...crossSite };
  expect((await send('/pay?access_token=decoy', { json: {}, headers })).status).toBe(401);
});

test('passport-oauth1 is bound to the browser by its request token', async () => {
  const provider = await serve((_req, res) =>
    res.end(`oauth_token=${crypto.randomUUID()}&oauth_token_secret=s&oauth_callback_confirmed=true`),
  );
  const options = { consumerKey: 'key', consumerSecret: 'secret', callbackURL: '/auth/callback' };
  for (const name of ['requestTokenURL', 'accessTokenURL', 'userAuthorizationURL'])
    options[name] = provider.url;
  const site = await withSessions(
    new OAuth1Strategy(options, (_token, _secret, _profile, done) => done(null, { id: 9 })),
  );
  const [ada, victim] = [site.visitor(), site.visitor()];
  const { search } = new URL((await ada.open('/oauth2/authorization/oauth')).headers.location);
  await victim.open('/oauth2/authorization/oauth');
  for (const visitor of [victim, ada]) await visitor.open(`/auth/callback${search}&oauth_verifier=v`);
  expect([await victim.name(), await ada.name()]).toEqual(['anonymousUser', 'oauth:9']);
});

test('passport-saml is bound to the browser by its RelayState', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const options = {
    entryPoint: 'http://127.0.0.1/sso',
    callbackUrl: 'http://127.0.0.1/saml/callback',
    issuer: 'app',
    audience: false,
    idpCert: publicKey,
    wantAssertionsSigned: false,
  };
  const site = await withSessions(new SamlStrategy(options, (profile, done) => done(null, profile)));
  const response =
    '<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="r">' +
    `<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="a" IssueInstant="${new Date().toISOString()}">` +
    '<Issuer>idp</Issuer><Subject><NameID>ada</NameID></Subject></Assertion></Response>';
  const signed = signXml(
    response,
    '/*',
    { reference: '/*', action: 'prepend' },
    { privateKey, signatureAlgorithm: 'sha256' },
  );

  const [ada, victim] = [site.visitor(), site.visitor()];
  const { searchParams } = new URL((await ada.open('/oauth2/authorization/saml')).headers.location);
  const form = { SAMLResponse: btoa(signed), RelayState: searchParams.get('RelayState') };
  for (const visitor of [victim, ada]) await visitor.send('/saml/callback', { form, headers: crossSite });
  expect([await victim.name(), await ada.name()]).toEqual(['anonymousUser', 'saml:ada']);
});
