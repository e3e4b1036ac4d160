import type { Request, Response } from 'express';
import { ConfigurationError, HttpError } from '../../core/errors.js';
import { digest } from '../../tokens/digest.js';
import { textsOption } from '../../tokens/issuers/text-option.js';
import { Transport } from '../../tokens/issuers/transport.js';
import { randomText } from '../../tokens/opaque-token.js';
import { clearCookie, readCookie, writeCookie } from '../../web/browser/cookies.js';
import { PENDING_TTL } from './sign-ons.js';

const PLACE = 'oauth2Login() tokens.returnUrls';
const MAX_PENDING = 3;
const MAX_URL_LENGTH = 300;

/** What a single-page or mobile app asked for, and the secrets of its visit to the provider. */
export interface ClientRequest {
  readonly returnTo: string;
  readonly challenge: string;
  readonly clientState: string | null;
  readonly visit: { provider: string; expiresAt: number; state: string; nonce: string; verifier: string };
}

/**
 * Keeps sign-ons that will end in tokens in a cookie, so that they need no session and nothing is stored for an
 * anonymous caller. The state, nonce and verifier are digests of the entry, so a changed entry matches no callback.
 */
export class ClientRequests {
  readonly #returnUrls: readonly string[];

  constructor(returnUrls: readonly string[]) {
    this.#returnUrls = textsOption(PLACE, returnUrls);
    if (this.#returnUrls.every(isReturnUrl)) return;
    throw new ConfigurationError(
      `${PLACE} takes exact URLs of up to ${MAX_URL_LENGTH} characters, with no fragment or wildcard. Use https, ` +
        "http on loopback, or an app's own scheme with a dot in it, such as 'com.example.app:/signed-in'.",
    );
  }

  /** Checks the query of a start request. */
  open(query: URLSearchParams, provider: string): { request: ClientRequest; entry: string } {
    const fields = new URLSearchParams({
      provider,
      until: String(Date.now() + PENDING_TTL),
      seed: randomText(32),
    });
    for (const name of ['return_to', 'code_challenge', 'code_challenge_method', 'state'])
      if (query.has(name)) fields.set(name, query.get(name) as string);
    const problem = this.#problemIn(fields);
    if (problem) throw new HttpError(400, problem, { code: 'ERR_VALIDATION' });
    const entry = Buffer.from(String(fields)).toString('base64url');
    return { request: this.#read(entry) as ClientRequest, entry };
  }

  keep(req: Request, res: Response, entry: string): void {
    writeEntries(req, res, [...entriesOf(req), entry]);
  }

  /** Returns the request of this browser that a callback's state belongs to, once. */
  take(req: Request, res: Response, state: string | null): ClientRequest | undefined {
    const entries = entriesOf(req);
    const entry = entries.find((one) => digest('state', one) === state);
    if (entry === undefined) return undefined;
    writeEntries(
      req,
      res,
      entries.filter((other) => other !== entry),
    );
    return this.#read(entry);
  }

  /** The browser can write any entry, so it is checked each time. */
  #read(entry: string): ClientRequest | undefined {
    const fields = new URLSearchParams(Buffer.from(entry, 'base64url').toString());
    if (this.#problemIn(fields)) return undefined;
    return {
      returnTo: fields.get('return_to') as string,
      challenge: fields.get('code_challenge') as string,
      clientState: fields.get('state'),
      visit: {
        provider: String(fields.get('provider')),
        expiresAt: Number(fields.get('until')),
        state: digest('state', entry),
        nonce: digest('nonce', entry),
        verifier: digest('verifier', entry),
      },
    };
  }

  #problemIn(fields: URLSearchParams): string | undefined {
    if (!this.#returnUrls.includes(fields.get('return_to') ?? ''))
      return 'return_to must be one of the allowed return URLs.';
    if (
      !/^[\w-]{43}$/.test(fields.get('code_challenge') ?? '') ||
      (fields.get('code_challenge_method') ?? 'S256') !== 'S256'
    )
      return 'code_challenge must be the SHA-256 of the code verifier, in base64url.';
    return /^[\w.~-]{0,128}$/.test(fields.get('state') ?? '')
      ? undefined
      : 'state must be up to 128 URL-safe characters.';
  }
}

/** The prefix keeps a sibling subdomain from planting the cookie. */
const cookieOf = (req: Request): string => `${req.secure ? '__Host-' : ''}pc_oauth2`;

function entriesOf(req: Request): string[] {
  return (readCookie(req, cookieOf(req))?.split('.') ?? []).filter((entry) => /^[\w-]{1,1300}$/.test(entry));
}

function writeEntries(req: Request, res: Response, entries: readonly string[]): void {
  if (entries.length === 0) clearCookie(res, cookieOf(req));
  else writeCookie(res, cookieOf(req), entries.slice(-MAX_PENDING).join('.'), { maxAge: PENDING_TTL });
}

function isReturnUrl(text: string): boolean {
  if (text.length > MAX_URL_LENGTH || /[#*]|[^!-~]/.test(text) || !URL.canParse(text)) return false;
  return new URL(text).protocol.includes('.') || new Transport(PLACE, {}).safeUrl(text) !== undefined;
}
