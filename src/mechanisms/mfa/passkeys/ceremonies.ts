import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import { AuthenticationError, HttpError } from '../../../core/errors.js';
import { isPlainObject } from '../../../core/frozen-copy.js';
import type { AccountKey } from '../../../login/account-key.js';
import type { FactorAnswer } from '../../../login/factors/factor.js';
import { loadPeer } from '../options.js';
import { messages } from './messages.js';
import { NONCE_LIFETIME, type Nonces } from './nonces.js';
import type { Passkey, PasskeyAccounts } from './passkey-accounts.js';
import type { RelyingParty } from './relying-party.js';

/** Ed25519, ES256 and RS256. */
const ALGORITHMS = [-8, -7, -257];
const TRANSPORTS: readonly unknown[] = ['ble', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb'];
const BAD_PASSKEY = { code: 'ERR_BAD_PASSKEY' } as const;

const english = messages();
const loadLibrary = () => loadPeer('@simplewebauthn/server', () => import('@simplewebauthn/server'));
const descriptorOf = ({ id, transports }: Passkey) => ({ type: 'public-key', id, transports });

/** WebAuthn's registration and authentication. Options and credentials are in the standard's JSON form. */
export class Ceremonies {
  constructor(
    private readonly party: Required<RelyingParty>,
    private readonly accounts: PasskeyAccounts,
    private readonly nonces: Nonces,
  ) {}

  async creationOptions(account: AccountKey): Promise<object> {
    const { handle, passkeys } = await this.accounts.open(account);
    return {
      challenge: await this.nonces.issue(`register ${account.key}`),
      rp: { id: this.party.rpId, name: this.party.rpName },
      user: { id: handle, name: account.name, displayName: account.name },
      pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
      excludeCredentials: passkeys.map(descriptorOf),
      // A security key without a PIN can still be a second factor.
      authenticatorSelection: { residentKey: 'preferred', userVerification: 'preferred' },
      attestation: 'none',
      timeout: NONCE_LIFETIME,
    };
  }

  async register(account: AccountKey, name: string, answer: FactorAnswer): Promise<Passkey> {
    const response = credentialIn<RegistrationResponseJSON>(answer);
    const { verifyRegistrationResponse } = await loadLibrary();
    const { decodeAttestationObject } = await import('@simplewebauthn/server/helpers');
    const { issuedAt, expected } = await this.#expect(`register ${account.key}`, response);
    const verify = async () => {
      const attestation = decodeAttestationObject(
        Buffer.from(response.response.attestationObject, 'base64url'),
      );
      // For a certificate chain, the library would fetch revocation lists from addresses that the caller chose.
      const isPlain =
        ['none', 'packed'].includes(attestation.get('fmt')) && !attestation.get('attStmt').get('x5c');
      if (!isPlain) return undefined;
      const result = await verifyRegistrationResponse({
        ...expected,
        response,
        supportedAlgorithmIDs: ALGORITHMS,
      });
      return result.verified ? result.registrationInfo : undefined;
    };
    const info = issuedAt === undefined ? undefined : await verify().catch(() => undefined);
    const passkey = info && {
      id: info.credential.id,
      name,
      publicKey: Buffer.from(info.credential.publicKey).toString('base64url'),
      counter: info.credential.counter,
      transports: [...new Set([info.credential.transports].flat())].filter((one) =>
        TRANSPORTS.includes(one),
      ) as string[],
      backedUp: info.credentialBackedUp,
      createdAt: Date.now(),
    };
    if (passkey && (await this.accounts.add(account, passkey, issuedAt as number))) return passkey;
    throw new HttpError(400, english('notAccepted'), BAD_PASSKEY);
  }

  /** Without an account, the browser offers any passkey of the site, and must verify the user. */
  async requestOptions(account: AccountKey | undefined): Promise<object> {
    return {
      challenge: await this.nonces.issue('login'),
      rpId: this.party.rpId,
      allowCredentials: account ? (await this.accounts.of(account)).passkeys.map(descriptorOf) : [],
      userVerification: account ? 'preferred' : 'required',
      timeout: NONCE_LIFETIME,
    };
  }

  async identify(answer: FactorAnswer): Promise<AccountKey | undefined> {
    const { userHandle } = credentialIn<AuthenticationResponseJSON>(answer).response;
    return typeof userHandle === 'string' ? this.accounts.ownerOf(userHandle) : undefined;
  }

  async verify(account: AccountKey, answer: FactorAnswer): Promise<true | 'multi-factor'> {
    const response = credentialIn<AuthenticationResponseJSON>(answer);
    const { verifyAuthenticationResponse } = await loadLibrary();
    const { issuedAt: signedAt, expected } = await this.#expect('login', response);
    const { handle, passkeys } = await this.accounts.of(account);
    const passkey = passkeys.find(({ id }) => id === response.id);
    // The library does not check the handle.
    const isOwn = passkey && (response.response.userHandle || handle) === handle;
    if (isOwn && signedAt !== undefined) {
      const { id, counter, publicKey } = passkey;
      const credential = { id, counter, publicKey: Buffer.from(publicKey, 'base64url') };
      const result = await verifyAuthenticationResponse({ ...expected, response, credential }).catch(
        () => undefined,
      );
      if (result?.verified) {
        const { newCounter, credentialBackedUp: backedUp, userVerified } = result.authenticationInfo;
        if (await this.accounts.use(account, id, { counter: newCounter, signedAt, backedUp }))
          return userVerified ? 'multi-factor' : true;
      }
    }
    throw new AuthenticationError(english('notAccepted'), BAD_PASSKEY);
  }

  async #expect(purpose: string, { response }: { response: { clientDataJSON: string } }) {
    const { challenge, crossOrigin } =
      objectIn(Buffer.from(response.clientDataJSON, 'base64url').toString()) ?? {};
    const isOurs = typeof challenge === 'string' && crossOrigin !== true;
    return {
      issuedAt: isOurs ? await this.nonces.issuedAt(purpose, challenge) : undefined,
      expected: {
        expectedChallenge: challenge as string,
        expectedOrigin: [...this.party.allowedOrigins],
        expectedRPID: this.party.rpId,
        requireUserVerification: false,
      },
    };
  }
}

/** A form sends the credential as JSON text. */
function credentialIn<Credential>({ credential: given }: FactorAnswer): Credential {
  const credential = objectIn(given);
  if (typeof credential?.id === 'string' && typeof objectIn(credential.response)?.clientDataJSON === 'string')
    return { ...credential, response: objectIn(credential.response) } as Credential;
  const errors = [{ field: 'credential', message: 'must be the JSON of a PublicKeyCredential' }];
  throw new HttpError(400, english('notUsed'), { code: 'ERR_VALIDATION', errors });
}

function objectIn(value: unknown): Record<string, unknown> | undefined {
  try {
    const parsed: unknown = typeof value === 'string' ? JSON.parse(value) : value;
    return isPlainObject(parsed) ? (parsed as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}
