import type { Request, Response } from 'express';
import type { Authentication } from '../../core/authentication.js';
import { FactorRequiredError, MULTI_FACTOR } from '../../core/factors.js';
import { isNavigation, isPageVisit } from '../../web/browser/client-kind.js';
import { isLocalTarget, locate, publicUrl, redirect } from '../../web/browser/locations.js';
import { requireExchange, type Exchange } from '../../web/exchange.js';
import type { Feature } from '../../web/feature.js';
import { accountOf } from '../account-key.js';
import { translateLabels, translateText } from '../messages/catalogue.js';
import type { PageBlock } from '../pages/blocks.js';
import { sendPage } from '../pages/send-page.js';
import { openState, saveSession } from '../sessions/express-session.js';
import { challengeInCookie } from './challenges.js';
import { enrolmentsOf } from './enrolment.js';
import { answerOf } from './factor-access.js';
import type { FactorGate } from './factor-gate.js';
import { factorMessages } from './factor-messages.js';
import type { Factor } from './factor.js';
import { ownLoginOf } from './own-login.js';

export const factorPagePath = (loginPath: string): string => `${loginPath}/factor`;

/** Asks for a factor, either to finish a login or to add to one. `factor.type` in the query narrows the choice. */
export async function sendFactorPage(
  gate: FactorGate,
  loginPath: string,
  { req, res, error }: { req: Request; res: Response; error?: unknown },
): Promise<void> {
  const t = factorMessages(req);
  const wanted = new URLSearchParams(req.url.split('?')[1]).getAll('factor.type');
  const text =
    req.method === 'POST' ? answerOf(req).challenge : wanted.length === 0 && challengeInCookie(req);
  const challenge = await gate.challenges.find(text, req);
  const caller = text ? undefined : ownLoginOf(req);
  const account = challenge ? accountOf(challenge.user) : caller && accountOf(caller);
  const { loginPagePath } = requireExchange('The factor page', req).chain;
  const back = { links: [{ label: t('startAgain'), path: loginPagePath ?? '/' }] };
  if (!account) return sendPage(req, res, { title: t('title'), error: error ?? t('ended'), content: [back] });

  const offered = gate.factors.filter(({ name }) => wanted.length === 0 || wanted.includes(name));
  const usable = (await enrolmentsOf(offered, account)).map(({ factor }) => factor);
  const query = wanted.length > 0 ? `?${queryOf(offered.map(({ name }) => name))}` : '';
  const formOf = ({ name, form }: Factor, index: number): PageBlock => ({
    form: {
      action: `${loginPath}/${name}${query}`,
      submit: translateText(req, form.label),
      fields: translateLabels(req, form.fields ?? []),
      hidden: challenge && { challenge: challenge.text },
      secondary: index > 0,
    },
  });
  const links = translateLabels(
    req,
    offered.flatMap(({ setUp }) => setUp ?? []),
  );
  const content =
    usable.length > 0
      ? [t('account', { username: account.name }), ...usable.map(formOf)]
      : [t('notSetUp'), { links }];
  const script = usable.find((factor) => factor.script)?.script;
  return sendPage(req, res, { title: t('title'), error, script, content: [...content, challenge && back] });
}

/** Sends a browser to the page that asks for just what it lacks, and notes where to return to. */
export function askBrowsersForFactors(gate: FactorGate, loginPath: string): Feature {
  function targetOf(
    { req, chain, authentication }: Exchange,
    error: FactorRequiredError,
  ): string | undefined {
    if (error.challenge !== undefined) return factorPagePath(loginPath);
    if (!error.need) return undefined;
    const own = gate.factors.map(({ name }) => name);
    const wanted =
      error.need.factor === MULTI_FACTOR ? towardsTwoFactors(authentication, own) : error.factors;
    const isOurs = ownLoginOf(req) && wanted.some((name) => own.includes(name));
    const page = isOurs ? factorPagePath(loginPath) : chain.loginPagePath;
    return page && `${page}?${queryOf(wanted)}&factor.reason=${error.need.reason}`;
  }

  async function sendTo(target: string, exchange: Exchange, isStepUp: boolean): Promise<void> {
    const { req } = exchange;
    if (isStepUp && isPageVisit(req)) {
      const url = publicUrl(exchange, req.originalUrl);
      openState(req).savedRequest = isLocalTarget(url) ? url : undefined;
      await saveSession(req);
    }
    redirect(exchange, locate(exchange, target));
  }

  return {
    filters: {},
    answerRefusal(exchange, error) {
      if (!(error instanceof FactorRequiredError) || !isNavigation(exchange.req)) return undefined;
      const target = exchange.grounds === 'credentials' ? undefined : targetOf(exchange, error);
      return target ? sendTo(target, exchange, error.need !== undefined) : undefined;
    },
  };
}

/** Asks for a factor of another kind than the latest. */
function towardsTwoFactors({ factors = {} }: Authentication, own: readonly string[]): readonly string[] {
  const latest = Math.max(0, ...Object.values(factors));
  return own.length === 0 || own.some((name) => factors[name] === latest) ? ['password'] : own;
}

function queryOf(names: readonly string[]): string {
  return names.map((name) => `factor.type=${encodeURIComponent(name)}`).join('&');
}
