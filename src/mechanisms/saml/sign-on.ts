import type { Request, Response } from 'express';
import { PortcullisError } from '../../core/errors.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { localUrl } from '../../login/pages/send-page.js';
import type { Proof } from '../../login/proof.js';
import { SignOnState } from '../../login/sign-on-state.js';
import { randomText } from '../../tokens/opaque-token.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import { readAssertion } from './assertion.js';
import { proofOfAssertion, signOnFailed, sourceOf } from './identify.js';
import type { IdentityProvider } from './identity-provider.js';
import { logoutKeysOf } from './logout.js';
import { readMessageFields, reasonOf } from './message.js';
import type { Saml2LoginOptions } from './options.js';
import { PendingSignOns, type Outcome } from './pending-sign-ons.js';
import { PATHS, type ServiceProvider } from './service-provider.js';

const EXPIRED = 'The sign-on has expired. Try again.';

interface Setting extends Pick<Saml2LoginOptions, 'linkUser'> {
  readonly app: ServiceProvider;
  readonly store: RefreshTokenStore;
}

/**
 * A provider posts its response from another site, so the browser leaves out its SameSite=Lax cookies. The response is
 * checked and kept, and a redirect brings the browser back with its cookies to finish the login.
 */
export function addSignOn(chain: ChainConfigurer, provider: IdentityProvider, setting: Setting): void {
  const { app, store, linkUser } = setting;
  const { id, options } = provider;
  const [startPath, callbackPath] = [PATHS.start(id), PATHS.callback(id)];
  const browsers = new SignOnState(`saml_${id}`, false);
  const pending = new PendingSignOns(store, app.callbackUrl(id));
  const carrier = chain.paths.session === undefined ? 'tokens' : 'session';

  async function start(req: Request, res: Response): Promise<void> {
    const state = randomText(32);
    const client = await app.client(id, await provider.details(), {
      identifierFormat: options.nameIdFormat ?? null,
      generateUniqueId: () => pending.requestIdOf(state),
    });
    const url = await client.getAuthorizeUrlAsync(state, undefined);
    await pending.start(state, req.ip);
    res.set('Cache-Control', 'no-store').redirect(302, browsers.begin(req, res, url, state, false));
  }

  async function receive(req: Request, res: Response): Promise<void> {
    const { response = '', relayState = '' } = await readMessageFields(req, res);
    const code = await pending.answer(relayState, async (): Promise<Outcome> => {
      try {
        return { assertion: await readAssertion(app, provider, response, pending.requestIdOf(relayState)) };
      } catch (error) {
        if (error instanceof PortcullisError) throw error;
        return { problem: reasonOf(error) };
      }
    });
    const query = code === undefined ? '' : `?RelayState=${relayState}&code=${code}`;
    res.set('Cache-Control', 'no-store').redirect(303, localUrl(req, callbackPath) + query);
  }

  async function finish(req: Request, res: Response): Promise<void> {
    const { RelayState: state, code } = req.query;
    async function prove(): Promise<Proof> {
      if (typeof state !== 'string' || typeof code !== 'string')
        throw signOnFailed(
          'No sign-on was waiting for the response. Do all instances share the store?',
          EXPIRED,
        );
      // Taken first, so that a code which reaches the wrong browser is of no use to the right one afterwards.
      const outcome = await pending.take(state, code);
      if (!browsers.take(req, res) || !outcome)
        throw signOnFailed('The response was used before, or another browser started the sign-on.', EXPIRED);
      if ('problem' in outcome) throw signOnFailed(outcome.problem);

      const { assertion } = outcome;
      const proof = await proofOfAssertion(chain, provider, assertion, linkUser);
      const ties = await chain.tieLogin(req, logoutKeysOf(assertion), carrier);
      return { ...proof, signOn: { provider: sourceOf(provider), details: assertion.session, ties } };
    }
    await chain.completeLogin(req, { mechanism: 'saml2', unguessable: true, prove }, carrier);
  }

  const open = { needsLogin: false, csrf: 'always' } as const;
  chain.addEndpoint({ ...open, method: 'GET', path: startPath, handle: start });
  chain.addEndpoint({
    method: 'POST',
    path: callbackPath,
    needsLogin: false,
    crossSite: true,
    handle: receive,
  });
  chain.addEndpoint({ ...open, method: 'GET', path: callbackPath, handle: finish });
  if (carrier === 'session') chain.addLoginLink({ id, label: options.label ?? id, path: startPath });
}
