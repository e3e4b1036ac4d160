import type { Request, Response } from 'express';
import { ConfigurationError, HttpError, ServiceError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { reportFailure } from '../../web/exception-handling.js';
import { readFields } from '../../web/read-body.js';
import { ClientRequests, type ClientRequest } from './client-requests.js';
import type { IdentityProvider } from './identity-provider.js';
import type { OAuth2LoginOptions } from './options.js';
import { signOnExpired } from './provider-errors.js';
import { redeem, type Callback } from './session-sign-on.js';
import { SignOnCodes } from './sign-on-codes.js';
import type { Arrival, SignOns } from './sign-ons.js';

/** Sign-ons for single-page and mobile apps. The browser returns with a code, and the app trades it for tokens. */
export class TokenSignOn {
  readonly requests: ClientRequests;
  readonly #codes: SignOnCodes;

  constructor(
    private readonly signOns: SignOns,
    options: NonNullable<OAuth2LoginOptions['tokens']>,
  ) {
    checkOptions('oauth2Login() tokens', options, ['returnUrls']);
    const { chain } = signOns;
    const flow = chain.parts.tokenFlow;
    if (!flow) throw new ConfigurationError('oauth2Login({ tokens }) needs jwt() and tokenEndpoints().');
    this.requests = new ClientRequests(options.returnUrls);
    this.#codes = new SignOnCodes(() => flow.tokens.parts.stores.families);

    const logIn = (req: Request, res: Response): Promise<void> => {
      const prove = async () => {
        const { provider, arrival } = await this.redeemCode(req, res);
        return signOns.prove(req, provider, arrival);
      };
      return chain.completeLogin(req, { mechanism: 'oauth2', unguessable: true, prove }, 'tokens');
    };
    const path = `${chain.paths.tokens}/login/oauth2`;
    chain.addEndpoint({
      method: 'POST',
      path,
      needsLogin: false,
      csrf: chain.tokenCsrf,
      stage: 'tokenEndpoints',
      handle: logIn,
    });
  }

  async start(
    req: Request,
    res: Response,
    provider: IdentityProvider,
    query: URLSearchParams,
  ): Promise<void> {
    const { request, entry } = this.requests.open(query, provider.id);
    await this.#reporting(req, res, request, async () => {
      const url = await provider.authorizationUrl(this.#pendingOf(req, provider, request));
      this.requests.keep(req, res, entry);
      res.redirect(url);
    });
  }

  finish(callback: Omit<Callback, 'pending'>, request: ClientRequest): Promise<void> {
    const { req, res, provider } = callback;
    return this.#reporting(req, res, request, async () => {
      const visit = await redeem({ ...callback, pending: this.#pendingOf(req, provider, request) });
      const arrival = await this.signOns.arrive(req, provider, visit, 'tokens');
      const code = await this.#codes.issue({
        provider: provider.id,
        clientId: provider.client.clientId,
        challenge: request.challenge,
        arrival,
      });
      sendBack(res, request, { code });
    });
  }

  /** Reads `{ code, codeVerifier }` from the body. */
  async redeemCode(req: Request, res: Response): Promise<{ provider: IdentityProvider; arrival: Arrival }> {
    const { code, codeVerifier } = await readFields(req, res, ['code', 'codeVerifier']);
    const { provider: id, clientId, arrival } = await this.#codes.redeem(code, codeVerifier);
    // Another chain may share the store, and have other providers.
    const provider = this.signOns.providers.find(
      (one) => one.id === id && one.client.clientId === clientId && one.namePrefixes.has(arrival.issuer),
    );
    if (!provider) throw signOnExpired();
    return { provider, arrival };
  }

  #pendingOf(req: Request, provider: IdentityProvider, { visit }: ClientRequest) {
    return { ...visit, redirectUri: this.signOns.redirectUri(req, provider) };
  }

  /** An error page here would leave the app waiting, so the app gets an error code of RFC 6749. */
  async #reporting(
    req: Request,
    res: Response,
    request: ClientRequest,
    step: () => Promise<void>,
  ): Promise<void> {
    const { events } = this.signOns.chain;
    try {
      await step();
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      if (error instanceof ServiceError) reportFailure(events, error);
      else
        events.publish({
          type: 'authenticationFailure',
          mechanism: 'oauth2',
          code: error.code,
          address: req.ip,
        });
      const outage = error.status === 503 ? 'temporarily_unavailable' : 'server_error';
      sendBack(res, request, { error: error.status < 500 ? 'access_denied' : outage });
    }
  }
}

function sendBack(
  res: Response,
  { returnTo, clientState }: ClientRequest,
  result: Record<string, string>,
): void {
  const query = new URLSearchParams({ ...result, ...(clientState !== null && { state: clientState }) });
  res.set('Cache-Control', 'no-store').redirect(`${returnTo}${returnTo.includes('?') ? '&' : '?'}${query}`);
}
