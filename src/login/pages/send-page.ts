import type { Request, Response } from 'express';
import { ConfigurationError, HttpError } from '../../core/errors.js';
import { isLocalTarget, locate } from '../../web/browser/locations.js';
import { requireExchange, type Exchange } from '../../web/exchange.js';
import { translateText } from '../messages/catalogue.js';
import { loginMessages } from '../messages/login-messages.js';
import { readState, saveSession } from '../sessions/express-session.js';
import { renderBlock, type PageBlock } from './blocks.js';
import { sendDocument, sentStylesheet } from './document.js';
import { html } from './markup.js';

/** A page in the look of the login page. All text is escaped, and all paths are those that the chain knows. */
export interface Page {
  readonly title: string;
  /** An `HttpError` also sets the status. Anything else that was caught, such as an outage, is thrown again. */
  readonly error?: unknown;
  /** Says that something has worked. */
  readonly notice?: string | false | undefined;
  readonly content?: readonly PageBlock[] | undefined;
  /** The path of a script that one of your endpoints serves. */
  readonly script?: string | undefined;
}

/**
 * Sends a built-in page from an extension's endpoint.
 *
 * @example
 * await sendPage(req, res, {
 *   title: 'Set a PIN',
 *   content: [{ form: { action: '/pin', submit: 'Save', fields: [{ name: 'pin', label: 'PIN', type: 'password' }] } }],
 * });
 */
export async function sendPage(req: Request, res: Response, page: Page): Promise<void> {
  const exchange = requireExchange('sendPage()', req);
  const { title, notice, content = [], script } = page;
  const error = messageOf(req, res, page.error);
  if (sentStylesheet(req, res)) return;

  const { csrfTokens, loginPagePath } = exchange.chain;
  let token: string | undefined;
  const surroundings = {
    urlOf: (path: string) => localUrl(req, path),
    csrfToken: () => (token ??= csrfTokens?.tokenFor(exchange)),
  };
  const blocks = [...content, logoutButton(exchange)].map((block, index) =>
    renderBlock(block, `field-${index}`, surroundings),
  );
  const frame = {
    title,
    error,
    stylesheet: `${loginPagePath ? locate(exchange, loginPagePath) : ''}?stylesheet`,
    script: script && localUrl(req, script),
    isWide: content.some((block) => typeof block === 'object' && 'rows' in block),
  };
  if (readState(req)) await saveSession(req);
  res.set('Cache-Control', 'no-store');
  // prettier-ignore
  sendDocument(res, frame, html`${notice && html`<p role="status">${notice}</p>`}${blocks}`);
}

/** The URL at which a browser reaches one of the chain's paths, below its mount point and `basePath()`. */
export function localUrl(req: Request, path: string): string {
  if (isLocalTarget(path)) return locate(requireExchange('localUrl()', req), path);
  throw new ConfigurationError(
    "A page links only to paths of this app, such as '/account'. Encode the rest.",
  );
}

/** Each page of a logged-in user has the way out. */
function logoutButton({ req, chain, authenticatedBy }: Exchange): PageBlock {
  if (!chain.logoutPath || authenticatedBy !== 'session') return undefined;
  return { form: { action: chain.logoutPath, submit: loginMessages(req)('logOut'), secondary: true } };
}

function messageOf(req: Request, res: Response, error: unknown): string | undefined {
  if (error === undefined || typeof error === 'string') return error && translateText(req, error);
  if (!(error instanceof HttpError) || error.status >= 500) throw error;
  res.status(error.status).set(error.headers);
  const details = (error.errors ?? []).filter(({ message }) => !error.message.includes(message));
  return [
    translateText(req, error.message),
    ...details.map(({ field, message }) => `${field}: ${message}`),
  ].join('\n');
}
