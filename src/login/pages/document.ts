import type { Request, Response } from 'express';
import { cspNonce } from '../../web/filters/headers.js';
import { loginMessages } from '../messages/login-messages.js';
import { html, type Markup } from './markup.js';
import { STYLESHEET } from './stylesheet.js';

interface Frame {
  readonly title: string;
  readonly error: string | undefined;
  readonly stylesheet: string;
  readonly script?: string | undefined;
  readonly isWide?: boolean;
}

const POLICY = "default-src 'none'; style-src 'self'; img-src 'self' data:; base-uri 'none'";
const SCRIPT_POLICY = `${POLICY}; script-src 'self'; connect-src 'self'`;

/** Sends what all built-in pages have in common, around `body`. */
// prettier-ignore
export function sendDocument(res: Response, { title, error, stylesheet, script, isWide }: Frame, body: Markup): void {
  const t = loginMessages(res.req);
  if (!res.hasHeader('Content-Security-Policy')) res.set('Content-Security-Policy', script ? SCRIPT_POLICY : POLICY);
  res.vary('Accept-Language').set('Content-Language', t.language).type('html').send(html`<!doctype html>
<html lang="${t.language}">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${error ? t('errorTitle', { title }) : title}</title>
  <link rel="stylesheet" href="${stylesheet}" nonce="${cspNonce(res)}">${script && html`
  <script src="${script}" nonce="${cspNonce(res)}" defer></script>`}
</head>
<body>
  <main${isWide && html` class="wide"`}>
    <h1>${title}</h1>
    ${error && html`<p id="error" role="alert">${error}</p>`}${body}
  </main>
</body>
</html>
`.text);
}

/** The stylesheet is at a page's own path, so that every securityMatcher() and proxy that admits the page admits it. */
export function sentStylesheet(req: Request, res: Response): boolean {
  if (req.method !== 'GET' || !new URLSearchParams(req.url.split('?')[1]).has('stylesheet')) return false;
  res.status(200).set('Cache-Control', 'private, max-age=3600').type('css').send(STYLESHEET);
  return true;
}
