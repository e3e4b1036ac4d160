import type { Request } from 'express';
import type { Authentication } from '../../core/authentication.js';
import { currentContext } from '../../core/context.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkMethods } from '../../core/options.js';
import { checkConfirmation, type Confirmation, type ProvenKey } from '../../tokens/confirmation.js';
import { failedCheck } from '../../tokens/refusals.js';
import { credentialsOf } from '../../web/authorization-header.js';

/** A way to bind access and refresh tokens to a key of the client, for `addTokenBinding()`. */
export interface TokenBinding {
  /** The member of the claim `cnf` that has the key's thumbprint, such as `jkt`. */
  readonly member: string;
  /** With `true`, the chain neither issues nor accepts a token without this binding. */
  readonly required: boolean;
  /** Set it if such tokens have an `Authorization` scheme of their own. */
  readonly scheme?: {
    readonly name: string;
    /** Follows the name in `WWW-Authenticate`. */
    readonly parameters: string;
    /** The challenge's `error` when `keyOf` throws the code `ERR_PROOF_INVALID`. */
    readonly proofError: string;
  };
  /** Fields for the protected resource metadata. */
  readonly metadata?: Readonly<Record<string, unknown>>;
  /** The thumbprint of the key that the request proves, or undefined if it offers none. Throw a 401 for a bad proof. */
  keyOf(req: Request): MaybePromise<string | undefined>;
}

type Bindings = readonly TokenBinding[];

/** Checks a chain's next binding, and returns all of them. */
export function withBinding(
  bindings: Bindings,
  binding: TokenBinding,
  chain: { readsTokens: boolean; inCookies: boolean },
): Bindings {
  const { member, required } = checkMethods('addTokenBinding()', binding, ['keyOf']);
  if (typeof member !== 'string' || bindings.some((other) => other.member === member))
    throw new ConfigurationError(
      "addTokenBinding() needs a member of cnf that no other binding has, such as 'jkt'.",
    );
  if (!chain.readsTokens)
    throw new ConfigurationError('This chain has no tokens to bind. Add jwt() or oauth2ResourceServer().');
  if (required && chain.inCookies)
    throw new ConfigurationError(
      'Tokens in cookies are never bound. Remove required: true, or cookies: true.',
    );
  return [...bindings, binding];
}

/** The binding whose own scheme the request uses, and the token. */
export function schemeUsed(
  bindings: Bindings,
  req: Request,
): { binding: TokenBinding; token: string } | undefined {
  for (const binding of bindings) {
    const token = binding.scheme && credentialsOf(req, binding.scheme.name.toLowerCase());
    if (token !== undefined) return { binding, token };
  }
  return undefined;
}

/** For an access token. A binding that has a scheme counts only under that scheme (RFC 9449, section 7.2). */
export function provenKeyOf(bindings: Bindings, req: Request): ProvenKey {
  return (member) => {
    const binding = bindings.find((one) => one.member === member);
    return binding?.scheme && schemeUsed([binding], req) === undefined ? undefined : binding?.keyOf(req);
  };
}

/** Rejects a token that lacks a binding which the chain or the request's scheme demands. */
export async function requireBindings(
  bindings: Bindings,
  req: Request,
  identity: Authentication,
): Promise<Authentication> {
  const cnf = identity.claims.cnf as Confirmation | undefined;
  const isDemanded = (one: TokenBinding) => one.required || schemeUsed([one], req) !== undefined;
  if (bindings.some((one) => isDemanded(one) && cnf?.[one.member] === undefined)) throw unboundToken();
  // A custom provider may have left the claim unchecked.
  if (cnf !== undefined) await checkConfirmation(cnf, provenKeyOf(bindings, req));
  return identity;
}

/** What to bind a new login's tokens to: each key that the present request proves. */
export async function confirmationToIssue(bindings: Bindings): Promise<Confirmation | undefined> {
  const req = presentRequest();
  const members: [string, string][] = [];
  for (const binding of bindings) {
    const thumbprint = req && (await binding.keyOf(req));
    if (thumbprint !== undefined) members.push([binding.member, thumbprint]);
    else if (binding.required) {
      const proof = binding.scheme
        ? `a ${binding.scheme.name} proof`
        : 'proof of a key, such as a client certificate';
      throw new AuthenticationError(`Tokens are issued only with ${proof}.`, { code: 'ERR_PROOF_INVALID' });
    }
  }
  return members.length > 0 ? Object.fromEntries(members) : undefined;
}

/** A refresh needs the keys that its login began with. */
export async function checkRefreshKeys(bindings: Bindings, cnf: Confirmation | undefined): Promise<void> {
  if (bindings.some(({ required, member }) => required && cnf?.[member] === undefined)) throw unboundToken();
  const req = presentRequest();
  if (cnf)
    await checkConfirmation(
      cnf,
      (member) => req && bindings.find((one) => one.member === member)?.keyOf(req),
    );
}

export function tokenTypeOf(bindings: Bindings, cnf: Confirmation | undefined): string {
  return bindings.find(({ scheme, member }) => scheme && cnf?.[member])?.scheme?.name ?? 'Bearer';
}

function unboundToken(): Error {
  return failedCheck('binding', 'The token is not bound to a key.');
}

function presentRequest(): Request | undefined {
  return currentContext()?.caller?.req as Request | undefined;
}
