import { endpointFinder } from '../../web/endpoints.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature } from '../../web/feature.js';
import { loginMessages } from '../messages/login-messages.js';
import { sendPage } from './send-page.js';

/** Answers a stale CSRF token on an extension's page. Returns undefined if no page is at the posted path. */
export function expiredForms(
  features: readonly Feature[],
): (exchange: Exchange) => Promise<void> | undefined {
  const pages = features.flatMap(({ endpoints = [] }) => endpoints.filter(({ method }) => method === 'GET'));
  const findPage = endpointFinder(pages.map((page) => ({ ...page, method: 'POST' })));
  return (exchange) => {
    const path = findPage(exchange)?.path;
    if (path === undefined || path.includes(':')) return undefined;
    const t = loginMessages(exchange.req);
    const page = {
      title: t('expiredTitle'),
      error: t('pageExpired'),
      content: [{ links: [{ label: t('reload'), path }] }],
    };
    return sendPage(exchange.req, exchange.res.status(403), page);
  };
}
