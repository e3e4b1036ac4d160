import type { Profile } from '@node-saml/node-saml';
import type { Request, Response } from 'express';
import { HttpError, PortcullisError } from '../../core/errors.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { localUrl } from '../../login/pages/send-page.js';
import { isLocalTarget } from '../../web/browser/locations.js';
import type { Assertion } from './assertion.js';
import { sourceOf } from './identify.js';
import type { IdentityProvider } from './identity-provider.js';
import { readLogoutRequest } from './logout-request.js';
import { readMessageFields, reasonOf } from './message.js';
import { PATHS, type ServiceProvider } from './service-provider.js';

const keyOf = (...parts: string[]): string => JSON.stringify(['saml', ...parts]);

/** A provider can end one of a user's sessions, or all of them. */
export function logoutKeysOf({ issuer, session: { nameID, sessionIndex } }: Assertion): string[] {
  if (nameID === undefined) return [];
  return [keyOf(issuer, nameID), ...(sessionIndex ? [keyOf(issuer, nameID, sessionIndex)] : [])];
}

/** Single logout, in both directions. */
export function addLogout(
  chain: ChainConfigurer,
  app: ServiceProvider,
  providers: readonly IdentityProvider[],
): void {
  chain.addProviderLogout(async (_req, { provider: source, details: session }, returnPath) => {
    const provider = providers.find((one) => sourceOf(one) === source);
    // The profile requires a signature on a logout request.
    if (!provider || !session?.nameID || app.credentials.length === 0) return undefined;
    // The login here has ended, and an outage at the provider must not say otherwise.
    const details = await provider.details().catch(() => undefined);
    if (!details?.logoutUrl) return undefined;
    const client = await app.client(provider.id, details);
    return client.getLogoutUrlAsync(session as Profile, returnPath, {});
  });

  async function handle(req: Request, res: Response): Promise<void> {
    const { request = '', response, relayState = '' } = await readMessageFields(req, res);
    res.set('Cache-Control', 'no-store');
    // The answer to our own request changes nothing, since the login ended before that was sent.
    if (response !== undefined)
      return res.redirect(303, isLocalTarget(relayState) ? relayState : localUrl(req, '/'));

    const { provider, profile, sessionIndexes } = await readLogoutRequest(app, providers, req, request).catch(
      refuse,
    );
    const { issuer, nameID } = profile;
    const keys = sessionIndexes.map((index) => keyOf(issuer, nameID, index));
    await chain.endTiedLogins(req, keys.length > 0 ? keys : [keyOf(issuer, nameID)]);

    const details = await provider.details();
    const logoutUrl = details.logoutResponseUrl ?? details.logoutUrl;
    if (logoutUrl === undefined) return res.redirect(303, localUrl(req, '/'));
    const client = await app.client(provider.id, details, { logoutUrl });
    res.redirect(303, await client.getLogoutResponseUrlAsync(profile, relayState, {}, true));
  }

  function refuse(cause: unknown): never {
    if (cause instanceof PortcullisError) throw cause;
    throw new HttpError(400, `The logout request is not valid. ${reasonOf(cause)}`, {
      code: 'ERR_INVALID_LOGOUT_REQUEST',
      cause,
    });
  }

  // A provider may send either from a frame on its own site, without our cookies.
  for (const method of ['GET', 'POST'])
    chain.addEndpoint({ method, path: PATHS.logout, needsLogin: false, crossSite: true, handle });
}
