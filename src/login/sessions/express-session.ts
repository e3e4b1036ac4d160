import type { CookieOptions, Request } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { clearCookie, cookiesOf } from '../../web/browser/cookies.js';
import { storeUnavailable } from '../../web/session-failure.js';
import type { Identity, Login } from '../login.js';
import type { SignOn } from '../proof.js';
import { checkSecureCookie } from './secure-cookie.js';
import { askStore, ignoringAbsence, type SessionStore } from './session-store.js';

/** Who logged in, as the session keeps it. It counts only while the `SessionRecords` agrees. */
export interface SessionLogin {
  /** Shared with the remember-me family, if the login has one. */
  readonly id: string;
  readonly realm: string;
  readonly name: string;
  readonly startedAt: number;
  /** The user's latest revocation at the time. */
  readonly generation: string | undefined;
  /** The id of the user's `Permit`. Sessions of version 0.1 get it at their next request. */
  permit?: string;
  /** The same two for a revocation of all users, on a chain that lists logins. */
  everyone?: { readonly generation: string | undefined; readonly permit: string } | undefined;
  /** Whether it counts towards `maximumSessions`. */
  readonly limited: boolean;
  readonly csrfSecret: string;
  readonly rememberMe: boolean;
  /** The identity of someone whom the user service does not know. */
  readonly outsider: Identity | undefined;
  /** The rest of the `Login`. Sessions of version 0.1 get it at their next request. */
  binding?: Omit<Login, 'name' | 'identity'>;
  readonly signOn: SignOn | undefined;
}

/** A visit to an identity provider that has not come back yet. */
export interface PendingSignOn {
  readonly provider: string;
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
  readonly redirectUri: string;
  readonly expiresAt: number;
}

export interface SessionState {
  login?: SessionLogin;
  savedRequest?: string;
  /** Shown once, on the login page. */
  failure?: { readonly message: string; readonly username: string };
  signOns?: PendingSignOn[];
}

/** What is used of express-session, so that its types need not be installed. */
interface Session {
  readonly id: string;
  readonly cookie: CookieOptions;
  portcullis?: SessionState;
  save(callback: (error?: unknown) => void): unknown;
  regenerate(callback: (error?: unknown) => void): unknown;
  destroy(callback: (error?: unknown) => void): unknown;
}

interface SessionFields {
  session?: Session;
  sessionID?: string;
  /** express-session adds `generate` to its store. */
  sessionStore?: SessionStore & { generate?(req: object): void };
}

const fieldsOf = (req: object): SessionFields => req;

const appsWithSessions = new WeakSet<object>();

export function storeOf(req: object): SessionStore | undefined {
  return fieldsOf(req).sessionStore;
}

export function sessionOf(req: Request): Session {
  const { session, sessionStore } = fieldsOf(req);
  if (session && sessionStore) {
    appsWithSessions.add(req.app);
    return session;
  }
  const fix =
    'This chain needs express-session, and the request has no session. Put app.use(session({ ... })) ahead of ' +
    "app.use(security), and check that its store is connected and that its cookie's path covers this URL.";
  // express-session passes requests on without a session while its store is disconnected.
  throw appsWithSessions.has(req.app) ? storeUnavailable(new Error(fix)) : new ConfigurationError(fix);
}

export function readState(req: Request): Readonly<SessionState> | undefined {
  return fieldsOf(req).session?.portcullis;
}

/** The state, for writing. It makes express-session keep the session and send its cookie. */
export function openState(req: Request): SessionState {
  const session = sessionOf(req);
  if (session.cookie.secure === true && !req.secure)
    checkSecureCookie(req, storeOf(req) as SessionStore, sessionCookieName(req) !== undefined);
  return (session.portcullis ??= {});
}

/** express-session saves only after the headers are out, and by then a browser has followed a redirect. */
export function saveSession(req: Request): Promise<void> {
  return change(req, 'save');
}

/** Swaps the session for an empty one with a new id. */
export function renewSession(req: Request): Promise<void> {
  return change(req, 'regenerate');
}

export async function destroySession(req: Request): Promise<void> {
  const { path, domain, secure, sameSite, partitioned } = sessionOf(req).cookie;
  const name = sessionCookieName(req);
  await change(req, 'destroy');
  if (name && req.res) clearCookie(req.res, name, { path, domain, secure, sameSite, partitioned });
}

/** Without an id, express-session neither saves the session nor sends a cookie. */
export function abandonSession(req: Request): void {
  fieldsOf(req).sessionID = undefined;
}

/** Gives this request an empty session that is never saved. The stored one stays as it is. */
export function hideSession(req: Request): void {
  const { session, sessionStore } = fieldsOf(req);
  if (session) sessionStore?.generate?.(req);
  abandonSession(req);
}

/** Undefined for a session that began with this request. express-session does not tell its cookie's name. */
export function sessionCookieName(req: Request): string | undefined {
  const signed = encodeURIComponent(`s:${fieldsOf(req).sessionID}.`);
  return cookiesOf(req).find(([name, value]) => value.startsWith(signed) && /^[\w.-]+$/.test(name))?.[0];
}

async function change(req: Request, method: 'save' | 'regenerate' | 'destroy'): Promise<void> {
  const session = sessionOf(req);
  try {
    await askStore((done) => session[method](method === 'save' ? done : ignoringAbsence(done)));
  } catch (error) {
    abandonSession(req);
    throw error;
  }
}
