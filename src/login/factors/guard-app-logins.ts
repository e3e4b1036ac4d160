import type { Request } from 'express';
import type { AuthenticationManager } from '../../authentication/manager.js';
import { Authentication } from '../../core/authentication.js';
import { currentContext } from '../../core/context.js';
import { andThen } from '../../core/maybe-promise.js';
import type { Feature } from '../../web/feature.js';
import type { FactorGate } from './factor-gate.js';

/** The app's own route may do anything with the result of `authenticate()`, so the gate comes before it. */
export function guardManager(manager: AuthenticationManager, gate: FactorGate): void {
  manager.checkFactors = (authentication, mechanism) => {
    if (isResumed(authentication)) return authentication;
    const req = currentContext()?.caller?.req as Request | undefined;
    return gate.check(authentication, { mechanism, carrier: 'app', req });
  };
}

/** Covers a stored user whom a custom filter got from a provider directly, and gave to `setAuthentication()`. */
export function guardCustomFilters(gate: FactorGate): Feature {
  return {
    filters: {
      authorization({ grounds, authentication, req }) {
        if (grounds !== 'custom' || isResumed(authentication)) return 'next';
        return andThen(
          gate.check(authentication, { mechanism: 'custom', carrier: 'request', req }),
          () => 'next',
        );
      },
    },
  };
}

function isResumed(authentication: Authentication): boolean {
  return Authentication.provenanceOf(authentication).verifier !== undefined;
}
