import express from 'express';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { httpSecurity } from 'portcullis-security';
import { onTestFinished, vi } from 'vitest';
import { serve } from '../../support/http.js';
import { startSite } from '../../support/site.js';

export const KEYS = [await generateKeyPair('RS256'), await generateKeyPair('RS256')];
export const now = () => Math.floor(Date.now() / 1000);

/**
 * A site whose provider is played on loopback. Every `fetch` goes there, whatever its URL, so no vendor is contacted.
 * `vendor.routes` has an answer for each `host/path`: JSON, or a handler. `openId` adds those of an OpenID provider.
 */
export async function startStandIn(provider, { openId, routes } = {}) {
  const vendor = { key: KEYS[0], claims: {}, tokenRequests: [] };
  vendor.sign = (claims) =>
    new SignJWT({ iss: openId.issuer, aud: 'app', sub: 'ada', iat: now(), exp: now() + 60, ...claims })
      .setProtectedHeader({ alg: 'RS256' })
      .sign(vendor.key.privateKey);
  const urls = {
    authorization_endpoint: 'https://idp.example/authorize',
    token_endpoint: 'https://idp.example/token',
    jwks_uri: 'https://idp.example/keys',
  };
  vendor.routes = {
    ...(openId && { [openId.at]: { ...urls, ...openId } }),
    'idp.example/keys': async (_req, res) => res.json({ keys: [await exportJWK(vendor.key.publicKey)] }),
    'idp.example/token': async (req, res) => {
      vendor.tokenRequests.push(req.body);
      const id_token =
        openId && (await vendor.sign({ nonce: vendor.asked.searchParams.get('nonce'), ...vendor.claims }));
      res.json({ access_token: 'access-secret', token_type: 'Bearer', id_token, ...vendor.tokens });
    },
    ...routes,
  };
  const { url } = await serve(
    express().use(express.urlencoded(), (req, res) => {
      const answer = vendor.routes[req.path.slice(1)];
      return typeof answer === 'function' ? answer(req, res) : res.status(answer ? 200 : 404).json(answer);
    }),
  );
  const realFetch = fetch;
  vi.stubGlobal('fetch', (target, init) =>
    realFetch(`${url}/${String(target).replace(/^\w+:\/\//, '')}`, init),
  );
  onTestFinished(() => vi.unstubAllGlobals());

  const identities = [];
  const site = await startSite(
    httpSecurity().oauth2Login({
      providers: { p: provider },
      linkUser: (identity) => identities.push(identity) > 0,
      failureHandler: (_req, res) => res.end(),
    }),
  );

  async function signOn(claims = {}, callback = {}) {
    vendor.claims = claims;
    const visitor = site.visitor();
    let answer = await visitor.open('/oauth2/authorization/p');
    if (answer.status === 302) {
      vendor.asked = new URL(answer.headers.location);
      const form = { code: 'code-secret', state: vendor.asked.searchParams.get('state'), ...callback };
      const isPosted = vendor.asked.searchParams.get('response_mode') === 'form_post';
      if (isPosted) await visitor.send('/login/oauth2/code/p', { form });
      answer = await visitor.open(`/login/oauth2/code/p${isPosted ? '' : `?${new URLSearchParams(form)}`}`);
    }
    return { visitor, status: answer.status, name: await visitor.name(), identity: identities.pop() };
  }
  return { ...site, vendor, signOn };
}
