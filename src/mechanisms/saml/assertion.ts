import type { IdentityProvider } from './identity-provider.js';
import { parseMessage, reasonOf } from './message.js';
import type { ProviderDetails } from './provider-metadata.js';
import type { ServiceProvider } from './service-provider.js';
import { attributeOf, childrenOf, parseXml, textOf, timeOf, type XmlElement } from './xml.js';

const BEARER = 'urn:oasis:names:tc:SAML:2.0:cm:bearer';
const SUCCESS = 'urn:oasis:names:tc:SAML:2.0:status:Success';

/** What a verified assertion says. It is plain JSON. */
export interface Assertion {
  readonly issuer: string;
  /** Names the user's session at the provider, in the library's field names. */
  readonly session: Readonly<
    Record<
      'nameID' | 'nameIDFormat' | 'nameQualifier' | 'spNameQualifier' | 'sessionIndex',
      string | undefined
    >
  >;
  readonly sessionExpiresAt: number | undefined;
  readonly attributes: Readonly<Record<string, readonly string[]>>;
}

/** Verifies the response to one request. The error that it throws says what is wrong. */
export async function readAssertion(
  app: ServiceProvider,
  provider: IdentityProvider,
  encoded: string,
  requestId: string,
): Promise<Assertion> {
  const callbackUrl = app.callbackUrl(provider.id);
  const response = await parseMessage(Buffer.from(encoded, 'base64'), 'Response');
  const status = attributeOf(childrenOf(response, 'Status', 'StatusCode')[0], 'Value');
  if (status !== SUCCESS)
    throw new Error(
      `The provider responded with the status ${/\w{1,40}$/.exec(status?.slice(-40) ?? '')?.[0]}.`,
    );
  if ((attributeOf(response, 'Destination') ?? callbackUrl) !== callbackUrl)
    throw new Error(`The Destination is not ${callbackUrl}.`);

  const isEncrypted = childrenOf(response, 'EncryptedAssertion').length > 0;
  // From here on, only text that a signature covers is read.
  const assertion = await parseXml(
    await provider.verify((details) => verifiedXml(app, provider.id, details, encoded, isEncrypted)),
  );
  const confirmation = childrenOf(assertion, 'Subject', 'SubjectConfirmation')
    .filter((one) => attributeOf(one, 'Method') === BEARER)
    .flatMap((one) => childrenOf(one, 'SubjectConfirmationData'))
    .find((one) => attributeOf(one, 'Recipient') === callbackUrl);
  if (!confirmation)
    throw new Error(`The assertion has no bearer confirmation with the Recipient ${callbackUrl}.`);
  if (attributeOf(confirmation, 'InResponseTo') !== requestId)
    throw new Error('The assertion is for another request.');
  if (!(Date.now() - app.clockSkew < (timeOf(confirmation, 'NotOnOrAfter') ?? 0)))
    throw new Error('The assertion has expired.');
  return describe(assertion);
}

/** The library checks the signature, the issuer, the audience and the times in `Conditions`. */
async function verifiedXml(
  app: ServiceProvider,
  id: string,
  details: ProviderDetails,
  encoded: string,
  isEncrypted: boolean,
): Promise<string> {
  const failures: string[] = [];
  for (const decryptionPvk of isEncrypted ? app.credentials.map((one) => one.privateKey) : [undefined]) {
    // Decrypting text that anyone could have changed would let them probe it (a padding oracle).
    const client = await app.client(id, details, { decryptionPvk, wantAuthnResponseSigned: isEncrypted });
    try {
      const { profile } = await client.validatePostResponseAsync({ SAMLResponse: encoded });
      if (profile?.getAssertionXml) return profile.getAssertionXml();
    } catch (error) {
      failures.push(reasonOf(error));
    }
  }
  const hint = isEncrypted
    ? ['An encrypted assertion needs credentials, and a signature on the whole response.']
    : [];
  throw new Error([...new Set(failures), ...hint].join('; '));
}

function describe(assertion: XmlElement): Assertion {
  const [statement] = childrenOf(assertion, 'AuthnStatement');
  if (!statement)
    throw new Error('The assertion has no AuthnStatement, so it does not say that anyone logged in.');
  const sessionExpiresAt = timeOf(statement, 'SessionNotOnOrAfter');
  if (!(Date.now() < (sessionExpiresAt ?? Infinity)))
    throw new Error('The session at the provider has expired.');

  const attributes = new Map<string, string[]>();
  for (const attribute of childrenOf(assertion, 'AttributeStatement', 'Attribute')) {
    const name = attributeOf(attribute, 'Name') ?? '';
    const values = childrenOf(attribute, 'AttributeValue').flatMap((value) => textOf(value) ?? []);
    // Some providers repeat the attribute for each of its values.
    attributes.set(name, [...(attributes.get(name) ?? []), ...values]);
  }
  const [nameId] = childrenOf(assertion, 'Subject', 'NameID');
  return {
    issuer: textOf(childrenOf(assertion, 'Issuer')[0]) as string,
    session: {
      nameID: textOf(nameId),
      nameIDFormat: attributeOf(nameId, 'Format'),
      nameQualifier: attributeOf(nameId, 'NameQualifier'),
      spNameQualifier: attributeOf(nameId, 'SPNameQualifier'),
      sessionIndex: attributeOf(statement, 'SessionIndex'),
    },
    sessionExpiresAt,
    attributes: Object.fromEntries(attributes),
  };
}
