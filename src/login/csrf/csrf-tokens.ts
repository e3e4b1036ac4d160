import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { Request } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import { readCookie, writeCookie } from '../../web/browser/cookies.js';
import { requireExchange, type Exchange } from '../../web/exchange.js';
import { openState, readState, sessionOf } from '../sessions/express-session.js';

const COOKIE = 'XSRF-TOKEN';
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

  /** A chain without `sessions` needs the `cookie`. */
  constructor(private readonly uses: { readonly sessions: boolean; readonly cookie: boolean }) {}

  /** Masked anew each time, so that the size of a compressed page tells nothing about the secret. */
  tokenFor(exchange: Exchange): string {
    if (this.uses.cookie) this.offerCookie(exchange);
    else openState(exchange.req);
    const pad = randomBytes(SECRET_BYTES);
    const secret = Buffer.from(this.#secretOf(exchange) as string, 'base64url');
    return Buffer.concat([pad, xor(pad, secret)]).toString('base64url');
  }

  /** Takes a masked token, or the cookie's value. */
  accepts(exchange: Exchange, token: unknown): boolean {
    const secret = this.#secretOf(exchange);
    if (secret === undefined || typeof token !== 'string') return false;
    if (!SECRET.test(token) && !MASKED.test(token)) return false;
    const bytes = Buffer.from(token, 'base64url');
    const presented =
      bytes.length === SECRET_BYTES
        ? bytes
        : xor(bytes.subarray(0, SECRET_BYTES), bytes.subarray(SECRET_BYTES));
    return timingSafeEqual(presented, Buffer.from(secret, 'base64url'));
  }

  /** Sends the cookie unless the browser has the right one. */
  offerCookie(exchange: Exchange): void {
    if (this.uses.cookie && !this.accepts(exchange, this.#cookieOf(exchange))) this.rotate(exchange);
  }

  /** Follows a login or logout. */
  rotate(exchange: Exchange): void {
    if (!this.uses.cookie) return;
    const secret = this.#loginSecretOf(exchange) ?? newCsrfSecret();
    this.#sent.set(exchange, secret);
    writeCookie(exchange.res, COOKIE, secret, { httpOnly: false });
  }

  #secretOf(exchange: Exchange): string | undefined {
    return (
      this.#loginSecretOf(exchange) ??
      (this.uses.cookie ? this.#cookieOf(exchange) : digest('csrf', sessionOf(exchange.req).id))
    );
  }

  #loginSecretOf({ req }: Exchange): string | undefined {
    return this.uses.sessions ? readState(req)?.login?.csrfSecret : undefined;
  }

  #cookieOf(exchange: Exchange): string | undefined {
    const value = this.#sent.get(exchange) ?? readCookie(exchange.req, COOKIE);
    return value !== undefined && SECRET.test(value) ? value : undefined;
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
    'csrfToken() met a chain without CSRF tokens. Add formLogin(), sessionManagement() or csrf({ spa: true }).',
  );
}
