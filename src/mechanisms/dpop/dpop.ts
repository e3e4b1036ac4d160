import type { Request } from 'express';
import { parseDuration, type Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import { booleanOption, checkMethods, checkOptions } from '../../core/options.js';
import type { ChainConfigurer, Extension } from '../../login/extension.js';
import { localUrl } from '../../login/pages/send-page.js';
import { addStoreCheck } from '../../login/store-health.js';
import { InMemoryThrottleStore } from '../../throttle/index.js';
import type { ThrottleStore } from '../../throttle/throttle-store.js';
import { digest } from '../../tokens/digest.js';
import { ALGORITHMS } from '../../tokens/issuers/signature-verifier.js';
import { textsOption } from '../../tokens/issuers/text-option.js';
import { credentialsOf } from '../../web/authorization-header.js';
import { isLocalTarget } from '../../web/browser/locations.js';
import { publicUrlOption } from '../../web/public-url-option.js';
import { badProof, CLOCK_TOLERANCE, verifyProof } from './proof.js';
import { usedProofsIn, usedProofsInMemory, type UseProof } from './used-proofs.js';

const PLACE = 'dpop()';

/** The options of `dpop()`. */
export interface DpopOptions {
  /** Where clients reach this app, such as `https://api.example.com`. A proof for another origin is rejected. */
  origin: string | readonly string[];
  /** With `true`, the chain neither issues nor accepts plain bearer tokens. */
  required?: boolean;
  /** Remembers used proofs. Defaults to the store of `loginThrottle()`, and else to memory. */
  store?: ThrottleStore;
  /** How old a proof may be. Defaults to `'1m'`. */
  maxAge?: Duration;
  /** The algorithms that a proof may use. Defaults to all supported asymmetric ones. */
  algorithms?: readonly (typeof ALGORITHMS)[number][];
}

/**
 * Binds tokens to a key of the client with DPoP (RFC 9449), so that a stolen token is useless. It applies to the
 * tokens of `jwt()` and to those of `oauth2ResourceServer()`.
 *
 * @example
 * httpSecurity().oauth2ResourceServer({ issuer, audience }).with(dpop({ origin: 'https://api.example.com' }));
 */
export function dpop(options: DpopOptions): Extension {
  checkOptions(PLACE, options, ['origin', 'required', 'store', 'maxAge', 'algorithms']);
  const origins = originsOf(options);
  const algorithms = algorithmsOf(options);
  const required = booleanOption(`${PLACE} required`, options.required);
  const maxAge = parseDuration(`${PLACE} maxAge`, options.maxAge ?? '1m');
  if (options.store !== undefined) checkMethods(`${PLACE} store`, options.store, ['increment']);
  const inMemory = usedProofsInMemory();
  // One request may be checked again, as when it issues tokens or keeps a WebSocket open. That is no replay.
  const verdict = Symbol('portcullis.dpop');

  async function check(req: Request, proof: string, use: UseProof): Promise<string> {
    const path = req.originalUrl.split('?')[0];
    const urls = isLocalTarget(path) ? origins.map((origin) => origin + localUrl(req, path)) : [];
    const expected = {
      method: req.method,
      urls,
      accessToken: credentialsOf(req, 'dpop'),
      algorithms,
      maxAge,
    };
    const { thumbprint, jti } = await verifyProof(proof, expected);
    // The second tolerance is for instances whose clocks differ.
    if (await use(digest('dpop', thumbprint, jti), maxAge + 2 * CLOCK_TOLERANCE)) return thumbprint;
    throw badProof('has been used before');
  }

  function usedProofsOf(chain: ChainConfigurer): UseProof {
    const store = options.store ?? chain.throttleStore;
    if (options.store) addStoreCheck(chain, 'dpopStore', (key) => options.store?.increment(key, 1000));
    if (!store) chain.reportMemoryStore('dpop({ store })');
    return !store || store instanceof InMemoryThrottleStore ? inMemory : usedProofsIn(store);
  }

  return {
    name: 'dpop',
    configure(chain) {
      const use = usedProofsOf(chain);
      chain.addTokenBinding({
        member: 'jkt',
        required,
        scheme: {
          name: 'DPoP',
          parameters: `algs="${algorithms.join(' ')}"`,
          proofError: 'invalid_dpop_proof',
        },
        metadata: {
          dpop_signing_alg_values_supported: algorithms,
          dpop_bound_access_tokens_required: required,
        },
        keyOf(req: Request & { [verdict]?: Promise<string> }) {
          const proof = req.get('dpop');
          if (proof !== undefined) return (req[verdict] ??= check(req, proof, use));
          if (credentialsOf(req, 'dpop') !== undefined) throw badProof('is missing');
          return undefined;
        },
      });
    },
  };
}

function originsOf({ origin }: DpopOptions): string[] {
  const given: unknown[] = [origin].flat();
  return (given.length > 0 ? given : [undefined]).map((one) => {
    const url = publicUrlOption(`${PLACE} origin`, one, 'https://api.example.com');
    if (url.pathname === '/') return url.origin;
    throw new ConfigurationError(
      `${PLACE} origin must have no path. If a proxy removes one, set basePath().`,
    );
  });
}

function algorithmsOf({ algorithms = ALGORITHMS }: DpopOptions): string[] {
  const chosen = textsOption(`${PLACE} algorithms`, algorithms);
  const unknown = chosen.find((name) => !(ALGORITHMS as readonly string[]).includes(name));
  if (unknown === undefined) return chosen;
  throw new ConfigurationError(
    `${PLACE} cannot check proofs with ${unknown}. Choose from ${ALGORITHMS.join(', ')}.`,
  );
}
