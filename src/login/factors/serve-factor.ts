import type { Request, Response } from 'express';
import type { Authentication } from '../../core/authentication.js';
import { currentContext } from '../../core/context.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { checkMethods } from '../../core/options.js';
import { isScripted } from '../../web/browser/client-kind.js';
import { requireExchange } from '../../web/exchange.js';
import { readFields } from '../../web/read-body.js';
import type { ChainConfigurer } from '../extension.js';
import type { LoginParts } from '../login-parts.js';
import type { Challenge } from './challenges.js';
import { answerOf, factorAccess } from './factor-access.js';
import { directAttempt, finishingAttempt } from './factor-attempts.js';
import { factorPagePath, sendFactorPage } from './factor-page.js';
import type { Factor, FactorAccess } from './factor.js';

/** Adds a factor to a chain, with the endpoints that it is posted to. */
export function serveFactor(chain: ChainConfigurer, factor: Factor): FactorAccess {
  const { factors: gate, sessionFlow, tokenFlow, offer } = chain.parts;
  checkMethods(`The store of the factor '${factor.name}'`, factor.store, ['find', 'replace']);
  checkRoles(factor);
  gate.add(factor);
  if (gate.factors.length === 1) serveChallenges(chain);

  async function attemptOf(req: Request, res: Response, carrier: 'session' | 'tokens') {
    await readFields(req, res, []);
    const answering = { gate, factor, answer: answerOf(req), req };
    if (answering.answer.challenge === undefined) return directAttempt(answering);
    // The app's route may have checks of its own. A chain that takes passwords itself has a way around those anyway.
    const takesPasswords = carrier === 'tokens' || offer.hasPasswordForm;
    const accepts = ({ carrier: meant, isSameBrowser }: Challenge): boolean =>
      (meant === carrier || (meant === 'app' && takesPasswords)) &&
      (isSameBrowser || !gate.inCookies.has(carrier));
    return finishingAttempt(answering, accepts);
  }

  if (tokenFlow) {
    chain.addEndpoint({
      method: 'POST',
      path: `${tokenFlow.basePath}/login/${factor.name}`,
      needsLogin: false,
      csrf: tokenFlow.cookies ? 'always' : 'if-logged-in',
      async handle(req, res) {
        const exchange = requireExchange('addFactor()', req);
        await tokenFlow.logIn(exchange, await attemptOf(req, res, 'tokens'));
      },
    });
  }
  if (sessionFlow) {
    const { loginPath } = sessionFlow;
    const path = `${loginPath}/${factor.name}`;
    chain.addEndpoint({
      method: 'POST',
      path,
      needsLogin: false,
      csrf: 'always',
      async handle(req, res) {
        try {
          const attempt = await attemptOf(req, res, 'session');
          await sessionFlow.logIn(requireExchange('addFactor()', req), attempt, { showsFailure: false });
        } catch (error) {
          if (isScripted(req)) throw error;
          await sendFactorPage(gate, loginPath, { req, res, error });
        }
      },
    });
    if (factor.identify) {
      offer.forms.push({ name: factor.name, label: factor.form.label, action: path, fields: [] });
      offer.script ??= factor.script;
    }
  }
  return factorAccess(gate, factor.name);
}

function serveChallenges(chain: ChainConfigurer): void {
  const { factors: gate, sessionFlow, tokenFlow } = chain.parts;
  finishInManager(chain.parts);
  if (tokenFlow?.cookies) gate.inCookies.add('tokens');
  if (!sessionFlow) return;
  gate.inCookies.add('session');
  chain.addEndpoint({
    method: 'GET',
    path: factorPagePath(sessionFlow.loginPath),
    needsLogin: false,
    handle: (req, res) => sendFactorPage(gate, sessionFlow.loginPath, { req, res }),
  });
}

/** Lets the app's own route finish a login, with `authenticate({ challenge, factor, code })`. */
function finishInManager({ factors: gate, manager }: LoginParts): void {
  manager.secondStep = async (answer) => {
    const factor = gate.factors.find(({ name }) => name === answer.factor);
    if (!factor) return undefined;
    const req = currentContext()?.caller?.req as Request | undefined;
    const attempt = await finishingAttempt({ gate, factor, answer, req }, (one) =>
      requireUntied(one, factor),
    );
    const prove = async () => (await attempt.prove()).identity as Authentication;
    return { ...attempt, address: answer.address ?? attempt.address, prove };
  };
}

/** The app would start the login without its ties, and a logout at the provider would not end it. */
function requireUntied({ signOn }: Challenge, { name }: Factor): true {
  if (!signOn?.ties) return true;
  throw new AuthenticationError(
    `This login began at an identity provider. Finish it at the chain's /login/${name} endpoint.`,
    {
      code: 'ERR_INVALID_CHALLENGE',
    },
  );
}

function checkRoles({ name, requiredFor = [], setUp }: Factor): void {
  if (!Array.isArray(requiredFor) || !requiredFor.every((role) => typeof role === 'string' && role !== ''))
    throw new ConfigurationError(`requiredFor of the factor '${name}' must list roles, such as ['ADMIN'].`);
  if (requiredFor.length > 0 && !setUp)
    throw new ConfigurationError(`The factor '${name}' has requiredFor, so it needs setUp too.`);
}
