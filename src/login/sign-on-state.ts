import type { Request, Response } from 'express';
import { digest } from '../tokens/digest.js';
import { clearCookie, readCookie, writeCookie } from '../web/browser/cookies.js';

const MAX_PENDING = 5;
const PENDING_TTL = 600_000;

/**
 * Binds a sign-on to the browser that started it. Many strategies send no `state` unless asked to. An attacker could
 * then make a victim's browser finish the attacker's sign-on, which logs the victim in to the wrong account.
 */
export class SignOnState {
  constructor(
    private readonly name: string,
    /** A browser sends only a `SameSite=None` cookie with a form that another site posts. */
    private readonly isPosted: boolean,
  ) {}

  /**
   * Returns the provider's URL, with a value that the provider will send back. That is `fresh`, unless the strategy
   * has put a random value of its own there.
   */
  begin(req: Request, res: Response, location: string, fresh: string, hasOwnState: boolean): string {
    const url = new URL(location);
    const query = url.searchParams;
    const field = query.has('oauth_token')
      ? 'oauth_token'
      : query.has('SAMLRequest')
        ? 'RelayState'
        : 'state';
    const own = field === 'oauth_token' || (field === 'state' && hasOwnState) ? query.get(field) : null;
    const value = own || fresh;
    this.#write(req, res, [...this.#pending(req), digest(this.name, value)].slice(-MAX_PENDING));
    // The query of a SAML request may be signed, and must then stay as it is.
    if (query.get(field) === value) return location;
    query.set(field, value);
    return url.href;
  }

  /** Whether this browser started the sign-on that the request finishes. It is true once for each. */
  take(req: Request, res: Response): boolean {
    const answer = Object(this.isPosted ? req.body : req.query) as Record<string, unknown>;
    const pending = this.#pending(req);
    const value = answer.oauth_token ?? answer.RelayState ?? answer.state;
    const presented = typeof value === 'string' && digest(this.name, value);
    const rest = pending.filter((one) => one !== presented);
    if (rest.length < pending.length) this.#write(req, res, rest);
    return rest.length < pending.length;
  }

  #pending(req: Request): string[] {
    const digests = readCookie(req, this.#cookie(req))?.split('.') ?? [];
    return digests.filter((one) => /^[\w-]{43}$/.test(one));
  }

  #write(req: Request, res: Response, pending: readonly string[]): void {
    const scope = this.isPosted ? ({ sameSite: 'none', secure: true } as const) : {};
    if (pending.length === 0) clearCookie(res, this.#cookie(req), scope);
    else writeCookie(res, this.#cookie(req), pending.join('.'), { ...scope, maxAge: PENDING_TTL });
  }

  /** The prefix keeps a sibling subdomain from planting the cookie. */
  #cookie(req: Request): string {
    return `${req.secure ? '__Host-' : ''}pc_signon_${this.name}`;
  }
}
