import type { Claims } from '../../core/authentication.js';
import type { Duration } from '../../core/duration.js';
import { FailedCheck } from '../../core/failed-check.js';
import { failedCheck } from '../refusals.js';
import type { Endpoint } from './endpoint.js';
import { fetchJson, type Connection } from './fetch-json.js';
import { issuerUnavailable } from './issuer-unavailable.js';
import { wrongKind } from './token-policy.js';

const MAX_PENDING = 256;

/** How to ask an issuer about opaque tokens. */
export interface IntrospectionOptions {
  clientId: string;
  clientSecret: string;
  /** Defaults to the `introspection_endpoint` that discovery names. */
  uri?: string;
  /** Only opaque tokens that start with this are sent. Required when several issuers introspect. */
  tokenPrefix?: string;
  /** How long an accepted token goes without being asked about again. Defaults to `'0s'`. */
  cacheTtl?: Duration;
}

/** Asks one issuer about opaque tokens (RFC 7662). It leaves audience and lifetime unchecked. */
export class Introspector {
  readonly #pending = new Map<string, Promise<Claims>>();
  readonly #authorization: string;

  constructor(
    private readonly issuer: string,
    private readonly endpoint: Endpoint,
    client: { id: string; secret: string },
    private readonly connection: Connection,
  ) {
    // RFC 6749 has both halves percent-encoded before they are joined.
    this.#authorization = `Basic ${btoa([client.id, client.secret].map(encodeURIComponent).join(':'))}`;
  }

  claimsOf(token: string): Promise<Claims> {
    let claims = this.#pending.get(token);
    if (claims) return claims;
    if (this.#pending.size >= MAX_PENDING) {
      throw issuerUnavailable(new Error(`${MAX_PENDING} introspections are already under way.`));
    }
    claims = this.#ask(token)
      .then((answer) => this.#read(answer))
      .finally(() => this.#pending.delete(token));
    this.#pending.set(token, claims);
    return claims;
  }

  /** Asks about a token that does not exist. */
  async ping(): Promise<void> {
    await this.#ask('portcullis-health-check');
  }

  async #ask(token: string): Promise<Claims> {
    try {
      const answer = await fetchJson(await this.endpoint(), this.connection, {
        authorization: this.#authorization,
        form: { token, token_type_hint: 'access_token' },
      });
      if (typeof answer.active !== 'boolean') throw new Error("The introspection has no boolean 'active'.");
      return answer;
    } catch (cause) {
      throw issuerUnavailable(cause);
    }
  }

  #read(answer: Claims): Claims {
    const { active, iss = this.issuer, token_type: type = 'Bearer' } = answer;
    if (active !== true) throw failedCheck('active');
    if (iss !== this.issuer)
      throw failedCheck(new FailedCheck('issuer', { expected: this.issuer, actual: iss }));
    const types = answer.cnf === undefined ? /^(bearer|access_token)$/i : /^(bearer|access_token|dpop)$/i;
    if (typeof type !== 'string' || !types.test(type)) throw wrongKind();
    // A token that belongs to no user stands for its client, as it would in a JWT (RFC 9068).
    const ownerless = answer.sub === undefined && answer.username === undefined;
    return ownerless ? { ...answer, sub: answer.client_id } : answer;
  }
}
