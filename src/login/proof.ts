import { LOCAL, type Authentication, type Delegation, type Factors } from '../core/authentication.js';

/**
 * What a mechanism has proved.
 *
 * @example
 * ({ source: 'local', identity: 'ada', factors: { pin: Date.now() } });
 * ({ source: 'partners', identity: createAuthentication({ name: 'ada', authorities: ['ROLE_PARTNER'] }) });
 */
export interface Proof {
  /** `'local'` for a user of the chain's user service. An identity from any other source never becomes one. */
  readonly source: 'local' | (string & {});
  /** Who is calling. For a local user, the stored username is enough. */
  readonly identity: string | Authentication;
  /** Defaults to the factors of `identity`. */
  readonly factors?: Factors | undefined;
  /** Set it for an API key or an impersonation. Every carrier keeps it. Defaults to that of `identity`. */
  readonly delegation?: Delegation | undefined;
  /** @internal What it takes to log out at the provider too. */
  readonly signOn?: SignOn | undefined;
  /** @internal Set once a second factor is proved: the mechanism that the login began with. */
  readonly firstMechanism?: string | undefined;
  /** @internal Whether the first step asked for a remember-me cookie. A step-up keeps the one that it finds. */
  readonly remember?: boolean | 'as before' | undefined;
}

/** An identity that the app created, and so has no source, means the local user. */
export function proofOf(identity: Authentication): Proof {
  return { source: identity.source ?? LOCAL, identity };
}

export interface SignOn {
  readonly provider: string;
  readonly idToken: string;
}
