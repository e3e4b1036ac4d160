import express from 'express';
import { authenticationOf } from 'portcullis-security';
import { saml2Login } from 'portcullis-security/saml';
import { afterAll, beforeAll } from 'vitest';
import { serve } from '../../support/http.js';
import { startSimpleSamlPhp } from '../../support/simplesamlphp.js';
import { PAGE, recordEvents, startSite } from '../../support/site.js';
import { securityWithUsers } from '../../support/users.js';

export const START = '/saml2/authenticate/corp';
export const CALLBACK = '/login/saml2/sso/corp';

/** Starts one provider for a suite. Returns it, and a function that starts an app which it trusts. */
export function useProvider() {
  const idp = {};
  beforeAll(async () => void Object.assign(idp, await startSimpleSamlPhp()));
  afterAll(() => idp.close?.());

  /** `atProvider` adds to the provider's settings for this app. Two apps with one `baseUrl` are two instances. */
  async function startApp({ provider, atProvider, sessionStore, ...options } = {}) {
    // The app must know its URL before it is built.
    const front = express();
    const { url } = await serve(front);
    const corp = { metadataUrl: idp.metadataUrl, authoritiesAttribute: 'groups', ...provider };
    const extension = saml2Login({ baseUrl: url, providers: { corp }, ...options });
    const site = await startSite(securityWithUsers().formLogin().with(extension), {
      store: sessionStore,
      routes: (router) => router.get('/me', (req, res) => res.json(authenticationOf(req))),
    });
    front.use(site.app);
    const failures = recordEvents(site.security, 'authenticationFailure');
    await idp.register((await site.send('/saml2/metadata')).text, atProvider);

    /** Starts a sign-on in a browser, and stops just before the response is posted. */
    async function begin({ username, browser = site.visitor(), atIdp = idp.visitor() } = {}) {
      const { location } = (await browser.open(START)).headers;
      return { browser, atIdp, location, ...(await atIdp.signIn(location, username)) };
    }
    /** As a browser does, it sends no SameSite=Lax cookie with another site's form. */
    const post = (fields) =>
      site.send(CALLBACK, { form: fields, headers: { ...PAGE, 'sec-fetch-site': 'cross-site' } });
    /** Returns the name of whoever is logged in afterwards, or else why the sign-on failed. */
    async function finish({ browser, fields }) {
      await browser.open((await post(fields)).headers.location);
      const name = await browser.name();
      return name === 'anonymousUser' ? failures.at(-1)?.reason : name;
    }
    const signOn = async (who) => finish(await begin(who));
    return { ...site, baseUrl: options.baseUrl ?? url, failures, begin, post, finish, signOn };
  }
  return { idp, startApp };
}
