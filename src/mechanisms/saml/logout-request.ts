import { inflateRawSync } from 'node:zlib';
import type { Profile, SAML } from '@node-saml/node-saml';
import type { Request } from 'express';
import type { IdentityProvider } from './identity-provider.js';
import { checkAlgorithm, MAX_MESSAGE_BYTES, parseMessage } from './message.js';
import type { ServiceProvider } from './service-provider.js';
import { attributeOf, childrenOf, textOf, timeOf } from './xml.js';

/** Limits how long a captured request could be sent again. */
const MAX_AGE = 300_000;
const SIGNED_FIELD = /^(?:SAMLRequest|RelayState|SigAlg|Signature)=/;

/** A provider's verified request to end a user's logins. */
export interface LogoutRequest {
  readonly provider: IdentityProvider;
  readonly profile: Profile;
  /** Empty if all of the user's logins are to end. */
  readonly sessionIndexes: readonly string[];
}

/** One binding's way to carry a message. */
interface Envelope {
  readonly bytes: Buffer;
  verify(client: SAML): Promise<{ profile: Profile | null }>;
}

/** The error that it throws says what is wrong. */
export async function readLogoutRequest(
  app: ServiceProvider,
  providers: readonly IdentityProvider[],
  req: Request,
  encoded: string,
): Promise<LogoutRequest> {
  const envelope = req.method === 'POST' ? posted(encoded) : redirected(req.originalUrl);
  const root = await parseMessage(envelope.bytes, 'LogoutRequest');
  if (attributeOf(root, 'Destination') !== app.logoutUrl)
    throw new Error(`The Destination is not ${app.logoutUrl}.`);
  const age = Date.now() - (timeOf(root, 'IssueInstant') ?? 0);
  if (!(age >= -app.clockSkew && age < MAX_AGE + app.clockSkew)) throw new Error('The request has expired.');

  const provider = await findProvider(providers, textOf(childrenOf(root, 'Issuer')[0]));
  const { profile } = await provider.verify(async (details) =>
    envelope.verify(await app.client(provider.id, details)),
  );
  if (!profile?.nameID) throw new Error('The request has no NameID.');
  const sessionIndexes = childrenOf(root, 'SessionIndex').flatMap((index) => textOf(index) ?? []);
  return { provider, profile, sessionIndexes };
}

function posted(encoded: string): Envelope {
  return {
    bytes: Buffer.from(encoded, 'base64'),
    verify: (client) => client.validatePostRequestAsync({ SAMLRequest: encoded }),
  };
}

/** The library accepts a query with no signature, and inflates a message of any size. */
function redirected(url: string): Envelope {
  const pairs = url.slice(url.indexOf('?') + 1).split('&');
  const query = pairs.filter((pair) => SIGNED_FIELD.test(pair)).join('&');
  const fields = new URLSearchParams(query);
  if (new Set(fields.keys()).size !== fields.size || !fields.get('Signature'))
    throw new Error('The provider must sign its logout requests.');
  checkAlgorithm(fields.get('SigAlg'));
  const deflated = Buffer.from(fields.get('SAMLRequest') ?? '', 'base64');
  return {
    bytes: inflateRawSync(deflated, { maxOutputLength: MAX_MESSAGE_BYTES }),
    verify: (client) => client.validateRedirectAsync(query),
  };
}

/** One provider's outage must not stop another's logout. */
async function findProvider(providers: readonly IdentityProvider[], issuer: string | undefined) {
  const results = await Promise.allSettled(providers.map((provider) => provider.details()));
  const index = results.findIndex((one) => one.status === 'fulfilled' && one.value.entityId === issuer);
  const provider = providers[index];
  if (provider) return provider;
  throw (
    results.find((one) => one.status === 'rejected')?.reason ??
    new Error('The Issuer is not a known provider.')
  );
}
