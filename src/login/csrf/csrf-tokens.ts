import { randomBytes, timingSafeEqual } from 'node:crypto';
import { unescape } from 'node:querystring';
import type { Request } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import {
  cookieNameOption,
  readCookies,
  sameSiteOption,
  writeCookie,
  type SameSite,
} from '../../web/browser/cookies.js';
import { requireExchange, type Exchange } from '../../web/exchange.js';
import { openState, readState, sessionOf } from '../sessions/express-session.js';

const SECRET_BYTES = 32;
const SECRET = /^[\w-]{43}$/;
const MASKED = /^[\w-]{86}$/;

export function newCsrfSecret(): string {
  return randomText(SECRET_BYTES);
}

/**
 * A login has a secret of its own. Before login, the secret is the cookie's value if there is a cookie, and is
 * derived from the session id if not. No request has to store one, so parallel requests cannot disagree.
 */
export class CsrfTokens {
  readonly #sent = new WeakMap<Exchange, string>();
  readonly #cookieName: string;
  readonly #sameSite: SameSite;

  /** A chain without `sessions` needs the `cookie`. */
  constructor(
    private readonly uses: { readonly sessions: boolean; readonly cookie: boolean },
    { cookieName, sameSite }: { readonly cookieName?: string; readonly sameSite?: SameSite } = {},
  ) {
    this.#cookieName = cookieNameOption('csrf()', cookieName ?? 'XSRF-TOKEN');
    this.#sameSite = sameSiteOption('csrf()', sameSite);
    if (!uses.cookie && (cookieName ?? sameSite))
      throw new ConfigurationError(
        'csrf() sets no cookie here, so cookieName and sameSite do nothing. Add spa: true.',
      );
  }

  /** Masked anew each time, so that the size of a compressed page tells nothing about the secret. */
  tokenFor(exchange: Exchange): string {
    if (this.uses.cookie) this.offerCookie(exchange);
    else openState(exchange.req);
    const pad = randomBytes(SECRET_BYTES);
    const secret = Buffer.from(this.#secretsOf(exchange)[0] as string, 'base64url');
    return Buffer.concat([pad, xor(pad, secret)]).toString('base64url');
  }

  /** Takes a masked token, or the cookie's value. */
  accepts(exchange: Exchange, token: unknown): boolean {
    if (typeof token !== 'string' || (!SECRET.test(token) && !MASKED.test(token))) return false;
    const bytes = Buffer.from(token, 'base64url');
    const presented =
      bytes.length === SECRET_BYTES
        ? bytes
        : xor(bytes.subarray(0, SECRET_BYTES), bytes.subarray(SECRET_BYTES));
    return this.#secretsOf(exchange).some((secret) =>
      timingSafeEqual(presented, Buffer.from(secret, 'base64url')),
    );
  }

  /** Whether `value` is that of another cookie with our name, which the browser sent beside our valid one. */
  isShadowedBy(exchange: Exchange, value: unknown): boolean {
    if (!this.uses.cookie || !value) return false;
    const values = readCookies(exchange.req, this.#cookieName);
    return (
      values.some((other) => other === value || unescape(other) === value) &&
      values.some((own) => this.accepts(exchange, own))
    );
  }

  /** Sends the cookie unless the browser has the right one. */
  offerCookie(exchange: Exchange): void {
    if (!this.uses.cookie) return;
    if (!this.#cookiesOf(exchange).some((value) => this.accepts(exchange, value))) this.rotate(exchange);
  }

  /** Follows a login or logout. */
  rotate(exchange: Exchange): void {
    if (!this.uses.cookie) return;
    const secret = this.#loginSecretOf(exchange) ?? newCsrfSecret();
    this.#sent.set(exchange, secret);
    // The page that reads it may lie outside the base path of the API.
    writeCookie(exchange.res, this.#cookieName, secret, {
      httpOnly: false,
      sameSite: this.#sameSite,
      path: '/',
    });
  }

  #secretsOf(exchange: Exchange): string[] {
    const ofLogin = this.#loginSecretOf(exchange);
    if (ofLogin !== undefined) return [ofLogin];
    return this.uses.cookie ? this.#cookiesOf(exchange) : [digest('csrf', sessionOf(exchange.req).id)];
  }

  #loginSecretOf({ req }: Exchange): string | undefined {
    return this.uses.sessions ? readState(req)?.login?.csrfSecret : undefined;
  }

  #cookiesOf(exchange: Exchange): string[] {
    const sent = this.#sent.get(exchange);
    return sent ? [sent] : readCookies(exchange.req, this.#cookieName).filter((value) => SECRET.test(value));
  }
}

function xor(left: Uint8Array, right: Uint8Array): Uint8Array {
  return left.map((byte, index) => byte ^ (right[index] as number));
}

/** The value for a form's `_csrf` field, or for the `X-XSRF-TOKEN` header. Call it before the headers are sent. */
export function csrfToken(req: Request): string {
  const exchange = requireExchange('csrfToken()', req);
  const { csrfTokens } = exchange.chain;
  if (csrfTokens) return csrfTokens.tokenFor(exchange);
  throw new ConfigurationError(
    'csrfToken() was called on a chain without CSRF tokens. Add formLogin(), sessionManagement() or csrf({ spa: true }).',
  );
}
