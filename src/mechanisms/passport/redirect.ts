import express, { type Request, type Response } from 'express';
import { AuthenticationError, ConfigurationError, HttpError } from '../../core/errors.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { reserveNames } from '../../login/outside-users.js';
import type { Proof } from '../../login/proof.js';
import { saveSession, storeOf } from '../../login/sessions/express-session.js';
import { SignOnState } from '../../login/sign-on-state.js';
import { randomText } from '../../tokens/opaque-token.js';
import { parseBody } from '../../web/read-body.js';
import { proofOfOutcome } from './identify.js';
import type { NamedOptions } from './options.js';
import { runStrategy, settingOf, type PassportStrategy } from './run-strategy.js';

const EXPIRED = 'The sign-on has expired. Try again.';
const FORM_LIMIT = 256 * 1024;
const formParser = express.urlencoded({ limit: FORM_LIMIT, extended: false });

const signOnFailed = (message: string): AuthenticationError =>
  new AuthenticationError(message, { code: 'ERR_SIGN_ON_FAILED' });

/** Unlike a 401, it neither sends the browser back to log in nor starts a session. */
const badRequest = (message: string): HttpError =>
  new HttpError(400, message, { code: 'ERR_SIGN_ON_FAILED' });

/** Serves a strategy that sends the browser to a provider and back, such as passport-oauth2. */
export function addRedirect(chain: ChainConfigurer, strategy: PassportStrategy, options: NamedOptions): void {
  const { name, label = name, path = `/oauth2/authorization/${name}`, authenticateOptions } = options;
  const isSaml = settingOf(strategy, '_saml') !== undefined;
  const { callbackPath = callbackPathOf(strategy, options), callbackMethod = isSaml ? 'POST' : 'GET' } =
    options;
  checkSetUp(chain, options, callbackMethod);
  // With either function the names are the app's choice, and it may well call a local user `github:7`.
  if (!options.nameOf && !options.linkUser)
    reserveNames(chain, {
      place: `the Passport strategy '${name}'`,
      source: `passport:${name}`,
      prefix: `${name}:`,
    });
  const states = new SignOnState(name, callbackMethod === 'POST');
  // passport-oauth2 has this store unless it was asked to make and check a state.
  const hasOwnState = Object(settingOf(strategy, '_stateStore')).constructor.name !== 'NullStore';

  async function start(req: Request, res: Response): Promise<void> {
    // Strategies tell the start from the callback by the request. They must not redeem a code here.
    if (['code', 'error', 'oauth_token', 'SAMLResponse', 'SAMLRequest'].some((key) => key in req.query))
      throw badRequest('The sign-on could not start.');
    const fresh = randomText(32);
    const given = Object(authenticateOptions) as { additionalParams?: object };
    const relayed = isSaml && { additionalParams: { ...given.additionalParams, RelayState: fresh } };
    const outcome = await runStrategy(strategy, req, { ...given, ...relayed });
    if (outcome.action !== 'redirect') throw badRequest('The sign-on could not start.');
    const location = states.begin(req, res, outcome.url, fresh, hasOwnState);
    // The strategy may have put its state in the session, and the browser can be back before a late save.
    if (storeOf(req) && hasOwnState) await saveSession(req);
    res.set('Cache-Control', 'no-store').redirect(302, location);
  }

  async function finish(req: Request, res: Response): Promise<void> {
    if (callbackMethod === 'POST' && !req.readableEnded) await parseBody(formParser, req, res, FORM_LIMIT);
    const isOurs = states.take(req, res);
    // Another site's form comes without the session cookie, and a new session would log the user out.
    if (!isOurs && callbackMethod === 'POST') throw badRequest(EXPIRED);
    async function prove(): Promise<Proof> {
      if (!isOurs) throw signOnFailed(EXPIRED);
      const outcome = await runStrategy(strategy, req, authenticateOptions);
      const proof = await proofOfOutcome(outcome, options, isSaml ? 'saml_response' : 'authorization_code');
      if (proof) return proof;
      throw signOnFailed('The sign-on failed. Try again.');
    }
    const carrier = chain.paths.session === undefined ? 'tokens' : 'session';
    await chain.completeLogin(req, { mechanism: name, unguessable: true, prove }, carrier);
  }

  // The state takes the place of the CSRF check, which a provider's form could never pass.
  const csrf = callbackMethod === 'POST' ? 'skip' : 'always';
  chain.addEndpoint({ method: 'GET', path, needsLogin: false, csrf: 'always', handle: start });
  chain.addEndpoint({ method: callbackMethod, path: callbackPath, needsLogin: false, csrf, handle: finish });
  if (chain.paths.session !== undefined) chain.addLoginLink({ id: name, label, path });
}

function callbackPathOf(strategy: PassportStrategy, { name, authenticateOptions }: NamedOptions): string {
  const url: unknown =
    Object(authenticateOptions).callbackURL ??
    settingOf(strategy, '_callbackURL') ??
    Object(settingOf(strategy, '_saml')).options?.callbackUrl;
  return typeof url === 'string' ? new URL(url, 'http://localhost').pathname : `/login/oauth2/code/${name}`;
}

function checkSetUp({ paths }: ChainConfigurer, options: NamedOptions, method: unknown): void {
  const refuse = (problem: string): never => {
    throw new ConfigurationError(`passportStrategy('${options.name}') ${problem}`);
  };
  if (paths.session === undefined && paths.tokens === undefined)
    refuse('has nothing to keep its logins in. Add sessionManagement(), formLogin() or tokenEndpoints().');
  if (method !== 'GET' && method !== 'POST') refuse("callbackMethod must be 'GET' or 'POST'.");
  if (typeof Object(options.authenticateOptions).state === 'string')
    refuse('has a fixed state, which anyone can guess. Remove it from authenticateOptions.');
}
