import type { Request, Response } from 'express';
import type { LoginFlow } from '../../login/pages/login-flow.js';
import {
  openState,
  readState,
  saveSession,
  type PendingSignOn,
} from '../../login/sessions/express-session.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import { locateTarget } from '../../web/browser/locations.js';
import { requireExchange } from '../../web/exchange.js';
import type { IdentityProvider, Visit } from './identity-provider.js';
import { signOnExpired } from './provider-errors.js';
import { PENDING_TTL, type SignOns } from './sign-ons.js';

const MAX_PENDING = 5;

export interface Pending extends PendingSignOn {
  /** The key of the account that the identity will be linked to. Absent for a login. */
  readonly linkTo?: string | undefined;
}

/** Notes a sign-on in the session, and returns the provider's URL. */
export async function startInSession(
  signOns: SignOns,
  req: Request,
  provider: IdentityProvider,
  linkTo?: string,
): Promise<string> {
  const pending: Pending = {
    provider: provider.id,
    state: randomText(32),
    nonce: randomText(32),
    verifier: randomText(32),
    redirectUri: signOns.redirectUri(req, provider),
    expiresAt: Date.now() + PENDING_TTL,
    linkTo,
  };
  const url = await provider.authorizationUrl(pending);
  const state = openState(req);
  state.signOns = [...(state.signOns ?? []), pending].slice(-MAX_PENDING);
  await saveSession(req);
  return url;
}

/** Removes the sign-on before its code is redeemed, so that it works only once, whatever the outcome. */
export async function takeFromSession(req: Request, state: string | null): Promise<Pending | undefined> {
  const all = readState(req)?.signOns ?? [];
  // The time that it takes to compare digests tells nothing about the state.
  const pending = all.find((other) => digest(other.state) === digest(state));
  if (!pending) return undefined;
  openState(req).signOns = all.filter((other) => other !== pending);
  await saveSession(req);
  return pending;
}

/** The provider's answer, and the sign-on of this browser that it belongs to. */
export interface Callback {
  readonly req: Request;
  readonly res: Response;
  readonly provider: IdentityProvider;
  readonly fields: URLSearchParams;
  readonly pending: Pending | undefined;
}

export async function redeem({ provider, pending, fields }: Callback): Promise<Visit> {
  // The answer of one provider must never be redeemed at another.
  if (pending?.provider !== provider.id || !(Date.now() < pending.expiresAt)) throw signOnExpired();
  return provider.redeem(pending, fields);
}

export async function finishInSession(signOns: SignOns, callback: Callback): Promise<void> {
  const { req, res, provider, pending } = callback;
  const { chain } = signOns;
  const exchange = requireExchange('oauth2Login()', req);
  // Another tab has signed on meanwhile, which dropped this sign-on with the old session.
  if (!pending && exchange.authenticatedBy === 'session' && !exchange.authentication.rememberMe)
    return res.redirect(locateTarget(exchange, (chain.parts.sessionFlow as LoginFlow).defaultSuccessUrl));
  const prove = async () =>
    signOns.prove(req, provider, await signOns.arrive(req, provider, await redeem(callback), 'session'));
  await chain.completeLogin(req, { mechanism: 'oauth2', unguessable: true, prove }, 'session');
}
