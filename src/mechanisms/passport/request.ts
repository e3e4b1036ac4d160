import type { Request } from 'express';
import { booleanOption } from '../../core/options.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { credentialsOf } from '../../web/authorization-header.js';
import { proofOfOutcome } from './identify.js';
import type { NamedOptions } from './options.js';
import { runStrategy, type PassportStrategy } from './run-strategy.js';

/** Runs a strategy on each request that has its credentials, such as passport-http-bearer. */
export function addRequest(chain: ChainConfigurer, strategy: PassportStrategy, options: NamedOptions): void {
  const { name, when, automatic } = options;
  const readsTokens = strategy.name === 'bearer' || strategy.name === 'jwt';
  const add = (isAutomatic: boolean, isPresented: (req: Request) => unknown, challenge?: string): void =>
    chain.addRequestMechanism({
      name,
      automatic: booleanOption('passportStrategy() automatic', automatic, isAutomatic),
      unguessable: booleanOption('passportStrategy() unguessable', options.unguessable, readsTokens),
      // Passport also tries the next strategy when one fails.
      optional: true,
      challenge,
      read: (req) => (isPresented(req) ? { username: basicNameOf(req) } : undefined),
      verify: async (_credentials, req) =>
        proofOfOutcome(await runStrategy(strategy, req, options.authenticateOptions), options),
    });

  if (when ?? !readsTokens) return add(true, when ?? ((req) => req.headers.authorization !== undefined));
  // passport-jwt could take its token from a cookie while another site puts a decoy in the query.
  const inQuery = (req: Request) => strategy.name === 'bearer' && /[?&]access_token=/.test(req.url);
  add(false, (req) => (hasTokenHeader(req) ? isFromClient(req) : inQuery(req)), 'Bearer realm="api"');
  add(true, (req) => hasTokenHeader(req) && !isFromClient(req));
}

function hasTokenHeader(req: Request): boolean {
  return /^(?:bearer|jwt|token) /i.test(req.headers.authorization ?? '');
}

/** Middleware may have copied a cookie into the header. Only the raw headers show what the client sent. */
function isFromClient({ rawHeaders = [], headers }: Request): boolean {
  return rawHeaders.includes(headers.authorization as string);
}

/** Lets the throttle count by account. */
function basicNameOf(req: Request): string | undefined {
  const encoded = credentialsOf(req, 'basic');
  return encoded && Buffer.from(encoded, 'base64').toString().split(':')[0];
}
