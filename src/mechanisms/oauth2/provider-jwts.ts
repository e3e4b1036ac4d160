import type { Claims } from '../../core/authentication.js';
import { AuthenticationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { ALGORITHMS, SignatureVerifier } from '../../tokens/issuers/signature-verifier.js';
import { readJwt } from '../../tokens/issuers/token-shape.js';
import type { IssuerNames } from './issuer-names.js';
import type { OAuthClient } from './oauth-client.js';
import { signOnFailed } from './provider-errors.js';

/** In seconds, like the next one. */
const CLOCK_TOLERANCE = 30;
const MAX_LOGOUT_AGE = 300;
const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';

/** The verified claims of a provider. */
export interface Statement {
  readonly issuer: string;
  readonly claims: Claims;
}

type Checks = (claims: Claims) => Record<string, boolean>;

const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isAhead = (time: unknown, plus = 0): boolean =>
  typeof time === 'number' && time + plus > Date.now() / 1000 - CLOCK_TOLERANCE;
const hasPassed = (time: unknown): boolean =>
  typeof time === 'number' && time <= Date.now() / 1000 + CLOCK_TOLERANCE;

/** Verifies the tokens that a provider signs for this client. A failure is a 401 whose cause names the claim. */
export class ProviderJwts {
  readonly #signatures: SignatureVerifier;

  constructor(
    private readonly client: OAuthClient,
    private readonly names: IssuerNames,
  ) {
    const keysUrl = async () => client.checked((await client.metadata()).jwks_uri);
    this.#signatures = new SignatureVerifier(keysUrl, ALGORITHMS, client.policy);
  }

  /** OpenID Connect Core 1.0, section 3.1.3.7. */
  verifyIdToken(token: unknown, expected: { nonce: string; maxAge: string | undefined }): Promise<Statement> {
    return this.#verify('ID token', token, ({ sub, exp, iat, nonce, aud, azp, auth_time }) => ({
      sub: isText(sub),
      exp: isAhead(exp),
      iat: typeof iat === 'number',
      nonce: nonce === expected.nonce,
      azp: [aud].flat().length === 1 || azp === this.client.clientId,
      auth_time: expected.maxAge === undefined || isAhead(auth_time, Number(expected.maxAge)),
    }));
  }

  /** OpenID Connect Back-Channel Logout 1.0, section 2.6. Providers older than its first errata send no `exp`. */
  verifyLogoutToken(token: unknown): Promise<Statement> {
    return this.#verify('logout token', token, ({ sub, sid, exp, iat, nonce, events }) => ({
      'sub or sid': (sub ?? sid) !== undefined && [sub, sid].every((id) => id === undefined || isText(id)),
      exp: exp === undefined || isAhead(exp),
      iat: hasPassed(iat) && isAhead(iat, MAX_LOGOUT_AGE),
      nonce: nonce === undefined,
      events: isPlainObject(events) && isPlainObject(events[LOGOUT_EVENT]),
    }));
  }

  async #verify(kind: string, token: unknown, checks: Checks): Promise<Statement> {
    const invalid = (part: string) =>
      signOnFailed(undefined, new Error(`${this.client.place}: the ${kind} has no valid ${part}.`));
    const jwt = typeof token === 'string' ? readJwt(token) : undefined;
    if (!jwt) throw invalid('format');
    await this.#signatures.verify(token as string, jwt.header).catch((error: unknown) => {
      throw error instanceof AuthenticationError ? invalid('signature') : error;
    });

    const { claims } = jwt;
    const issuer = this.names.issuerOf(claims);
    if (issuer === undefined) throw invalid('issuer or tenant');
    const results = {
      aud: [claims.aud].flat().includes(this.client.clientId),
      nbf: claims.nbf === undefined || hasPassed(claims.nbf),
      ...checks(claims),
    };
    const failed = Object.entries(results).find(([, isValid]) => !isValid);
    if (failed) throw invalid(failed[0]);
    return { issuer, claims };
  }
}
