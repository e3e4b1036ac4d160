import type { Authentication } from '../core/authentication.js';
import { AuthenticationError } from '../core/errors.js';
import { settle, type MaybePromise } from '../core/maybe-promise.js';
import type { Exchange, Grounds } from '../web/exchange.js';
import type { Step } from '../web/feature.js';
import { completeLogin, type Carrier } from './complete-login.js';
import type { RequestMechanism } from './extension.js';
import type { LoginPolicy } from './policy.js';

const THIS_REQUEST: Carrier<Authentication> = { kind: 'request', start: (authentication) => authentication };

/** Makes the holder of a mechanism's credentials the caller of this request, if it has any. */
export function authenticateRequest<Presented extends object>(
  exchange: Exchange,
  policy: LoginPolicy,
  mechanism: RequestMechanism<Presented>,
  grounds: Grounds = 'credentials',
): MaybePromise<Step> {
  const { req } = exchange;
  const credentials = mechanism.read(req);
  if (credentials === undefined) return 'next';
  const { name, unguessable } = mechanism;
  const address = req.ip;
  // A spread with a further field gets a new hidden class each time, which slows down every provider.
  const prove = () => mechanism.verify(Object.assign({}, credentials, { address }), req);
  const attempt = { mechanism: name, username: credentials.username, address, unguessable, req, prove };
  return settle(
    () => completeLogin(policy, attempt, THIS_REQUEST),
    (authentication): Step => {
      exchange.authenticate(authentication, name, grounds);
      return 'next';
    },
    (error) => {
      if (!(error instanceof AuthenticationError)) throw error;
      if (mechanism.onRefusal) mechanism.onRefusal(exchange, error);
      else if (mechanism.optional !== true) throw error;
      return 'next';
    },
  );
}
