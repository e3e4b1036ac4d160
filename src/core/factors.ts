import { Authentication, type Factors } from './authentication.js';
import { AuthenticationError } from './errors.js';

/** The factor that a rule needs and the caller lacks. */
export interface FactorNeed {
  /** Such as `totp`, or `mfa` for any two. */
  readonly factor: string;
  readonly reason: 'missing' | 'expired';
  /** The age that the rule allows, in seconds. */
  readonly maxAge?: number | undefined;
}

/** Says by itself that several factors were proved: a passkey with user verification, or an issuer's `amr`. */
export const MULTI_FACTOR = 'mfa';

/** Spring's authorities, and those of our own factors. Any other `FACTOR_` authority is the app's own. */
export const FACTOR_AUTHORITIES: ReadonlyMap<string, string> = new Map(
  [
    'password',
    'ott',
    'webauthn',
    'x509',
    'bearer',
    'authorization_code',
    'saml_response',
    'totp',
    'recovery',
  ].map((name) => [`FACTOR_${name.toUpperCase()}`, name]),
);

/** These say how a login arrived, and nothing about what the user proved. */
const TRANSPORTS = ['bearer', 'authorization_code', 'saml_response'];

/** Two factors of one kind count as one. */
const KINDS = new Map([
  ['pin', 'password'],
  ['kba', 'password'],
  ['recovery', 'totp'],
]);

/**
 * 401 `ERR_FACTOR_REQUIRED`: a login needs a second factor, or a rule needs a factor that the caller lacks.
 *
 * @example
 * if (error instanceof FactorRequiredError) res.status(401).json({ challenge: error.challenge });
 */
export class FactorRequiredError extends AuthenticationError {
  override name = 'FactorRequiredError';
  /** Any one of these is the next step. */
  readonly factors: readonly string[];
  /** Set if a rule asked for the factor. */
  readonly need: FactorNeed | undefined;
  /** Set if the user must first add one of these factors. */
  readonly enroll: readonly string[] | undefined;
  readonly #challenge: string | undefined;

  constructor(
    message: string,
    details: Pick<FactorRequiredError, 'factors'> &
      Partial<Pick<FactorRequiredError, 'need' | 'enroll' | 'challenge'>>,
  ) {
    super(message, { code: 'ERR_FACTOR_REQUIRED' });
    this.factors = details.factors;
    this.need = details.need;
    this.enroll = details.enroll;
    this.#challenge = details.challenge;
  }

  /** Send it back with the factor to finish the login. It is a secret, so logging the error does not show it. */
  get challenge(): string | undefined {
    return this.#challenge;
  }
}

export function stepUpError(need: FactorNeed): FactorRequiredError {
  return new FactorRequiredError('Confirm who you are to continue.', { factors: [need.factor], need });
}

/** When the caller last proved a factor. A remember-me cookie proves none: it may have been on the disk for months. */
export function timeOfFactor(authentication: Authentication, name: string): number | undefined {
  const { factors = {}, rememberMe } = authentication;
  if (rememberMe) return undefined;
  if (name === MULTI_FACTOR) return timeOfTwoFactors(factors);
  if (Object.hasOwn(factors, name)) return factors[name];
  return name === 'bearer' ? timeOfToken(authentication) : undefined;
}

/** The time of the older of the two latest factors. */
function timeOfTwoFactors(factors: Factors): number | undefined {
  const latest = new Map<string, number>();
  for (const [name, time] of Object.entries(factors)) {
    if (name === MULTI_FACTOR || TRANSPORTS.includes(name)) continue;
    const kind = KINDS.get(name) ?? name;
    latest.set(kind, Math.max(time, latest.get(kind) ?? time));
  }
  const second = [...latest.values()].sort((one, other) => other - one)[1];
  const times = [second, factors[MULTI_FACTOR]].filter((time) => time !== undefined);
  return times.length > 0 ? Math.max(...times) : undefined;
}

/** A token is as old as the login behind it, however often it was refreshed. */
function timeOfToken(authentication: Authentication): number | undefined {
  const { source, claims, factors = {} } = authentication;
  if (Authentication.provenanceOf(authentication).verifier) return Math.max(0, ...Object.values(factors));
  const isOutside = source?.startsWith('issuer:') && !Object.hasOwn(factors, 'authorization_code');
  return isOutside ? authTimeOf(claims) : undefined;
}

/** Without `auth_time`, a factor counts but is never recent. */
export function authTimeOf({ auth_time: seconds }: Authentication['claims']): number {
  const time = typeof seconds === 'number' ? seconds * 1000 : 0;
  // A time far ahead, such as one in milliseconds, would stay recent for good.
  return time > 0 && time < Date.now() + 300_000 ? time : 0;
}
