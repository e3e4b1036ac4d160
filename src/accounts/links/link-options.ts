import type { Request } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { checkMethods } from '../../core/options.js';
import { warnOnce } from '../../core/warnings.js';
import { localUrl } from '../../login/pages/send-page.js';
import { InMemoryThrottleStore } from '../../throttle/in-memory-throttle-store.js';
import type { ThrottleStore } from '../../throttle/throttle-store.js';
import { checkHandlers } from '../../web/handler-option.js';
import type { Mail } from '../mail/postbox.js';
import { InMemoryLinkStore, type LinkStore } from './link-store.js';
import type { LinkPurpose } from './links.js';

/** The options that `accounts()` and `oneTimeTokenLogin()` share. */
export interface LinkOptions {
  /** Where users reach the app, such as `https://example.com`. Add the path if the chain is mounted below one. */
  origin: string;
  /** Sends one mail of plain text. It runs after the response, and a failure is published as `serviceFailure`. */
  sendMail: (mail: Mail) => unknown;
  /** Defaults to memory. */
  linkStore?: LinkStore | undefined;
  /** Returns the URL to mail, for a front end that has its own pages. */
  linkUrl?: ((link: { readonly purpose: LinkPurpose; readonly token: string }) => string) | undefined;
}

export const LINK_OPTIONS = ['origin', 'sendMail', 'linkStore', 'linkUrl'] as const;

export interface LinkSettings {
  readonly place: string;
  readonly linkStore: LinkStore;
  readonly hasDefaultStore: boolean;
  /** For a chain whose throttle has no store to share. */
  readonly throttleStore: ThrottleStore;
  urlOf(req: Request, purpose: LinkPurpose, token: string): string;
}

/** `pathOf` returns the path of the page that a link opens. No part of a link comes from the request. */
export function readLinkOptions(
  place: string,
  options: LinkOptions,
  pathOf: (purpose: LinkPurpose) => string,
): LinkSettings {
  const { linkStore = new InMemoryLinkStore(), linkUrl } = options;
  const origin = originOption(place, options.origin);
  checkMethods(place, options, ['sendMail']);
  checkHandlers(place, options, ['linkUrl']);
  return {
    place,
    linkStore: checkMethods(`${place} linkStore`, linkStore, ['add', 'find', 'take', 'removeAll']),
    hasDefaultStore: !options.linkStore,
    throttleStore: new InMemoryThrottleStore(),
    urlOf(req, purpose, token) {
      if (linkUrl) return linkUrl({ purpose, token });
      const path = pathOf(purpose);
      if (!(origin + path).endsWith(localUrl(req, path))) {
        warnOnce(
          'PORTCULLIS_LINK_PREFIX',
          `${place} mails links that lack the path below which the chain is served. Add that path to origin.`,
        );
      }
      return `${origin}${path}?token=${token}`;
    },
  };
}

function originOption(place: string, origin: unknown): string {
  if (typeof origin === 'string' && /^https?:\/\/[^\s?#@]+$/.test(origin) && URL.canParse(origin))
    return origin.replace(/\/$/, '');
  throw new ConfigurationError(
    `${place} needs the origin of its links, such as origin: 'https://example.com'.`,
  );
}
