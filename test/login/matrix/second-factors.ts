import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { TOTP } from 'otpauth';
import { InMemoryFactorStore, passkeys, totp } from 'portcullis-security/mfa';
import { PASSWORD, SECRET } from '../../support/users.js';

// test/mechanisms/mfa checks the factors against oathtool and Chromium. These rows are about the logins that follow.

const ORIGIN = 'https://example.com';
const sha256 = (data) => createHash('sha256').update(data).digest();

/** ada must add the factor at her first login, so `enrol` needs only a challenge. */
function row(name, extensionOf, enrol) {
  return {
    name,
    caller: { name: 'ada', authorities: ['ROLE_ADMIN'], id: 1 },
    local: true,
    carriers: ['session', 'remember-me', 'tokens', 'token cookies'],
    setUp: (builder) =>
      builder.with(extensionOf({ store: new InMemoryFactorStore(), requiredFor: ['ADMIN'] })),
    async logIn(client, { carrier }) {
      const post = (path, json) => carrier.post(client, path, json);
      const challenged = async () =>
        (await post(carrier.loginPath, { username: 'ada', password: PASSWORD })).body.challenge;
      return enrol({ post, challenged, loginPath: carrier.loginPath, isApi: carrier.loginPath !== '/login' });
    },
  };
}

const withCode = (name, codeOf) =>
  row(
    `a password and ${name}`,
    (options) => totp({ issuer: 'Acme', encryptionKey: SECRET, ...options }),
    async ({ post, challenged, loginPath, isApi }) => {
      const [path, challenge] = [isApi ? '/api/auth/totp' : '/totp', await challenged()];
      const app = new TOTP({ secret: (await post(path, { challenge })).body.secret });
      const { recoveryCodes } = (await post(`${path}/confirm`, { challenge, code: app.generate() })).body;
      return post(`${loginPath}/${name}`, {
        challenge: await challenged(),
        code: codeOf(app, recoveryCodes),
      });
    },
  );

function softwareKey() {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const id = randomBytes(16);
  const x = Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url');
  const cose = isoCBOR.encode(
    new Map([
      [1, 1],
      [3, -8],
      [-1, 6],
      [-2, x],
    ]),
  );
  const head = (flags) => Buffer.concat([sha256('example.com'), Buffer.from([flags, 0, 0, 0, 0])]);
  const clientData = (type, challenge) => Buffer.from(JSON.stringify({ type, challenge, origin: ORIGIN }));
  const text = (bytes) => Buffer.from(bytes).toString('base64url');
  const credential = (parts) => ({
    ...{ id: text(id), rawId: text(id), type: 'public-key' },
    response: Object.fromEntries(Object.entries(parts).map(([name, bytes]) => [name, text(bytes)])),
  });
  let userHandle;
  return {
    create({ challenge, user }) {
      userHandle = Buffer.from(user.id, 'base64url');
      const authData = Buffer.concat([head(0x45), Buffer.alloc(16), Buffer.from([0, id.length]), id, cose]);
      const attestationObject = isoCBOR.encode(
        new Map([
          ['fmt', 'none'],
          ['attStmt', new Map()],
          ['authData', authData],
        ]),
      );
      return credential({ attestationObject, clientDataJSON: clientData('webauthn.create', challenge) });
    },
    get({ challenge }) {
      const [authenticatorData, clientDataJSON] = [head(0x05), clientData('webauthn.get', challenge)];
      const signature = sign(null, Buffer.concat([authenticatorData, sha256(clientDataJSON)]), privateKey);
      return credential({ authenticatorData, clientDataJSON, signature, userHandle });
    },
  };
}

export const SECOND_FACTORS = [
  withCode('totp', (app) => app.generate({ timestamp: Date.now() + 30_000 })),
  withCode('recovery', (_app, codes) => codes[0]),
  row(
    'a passkey',
    (options) => passkeys({ rpId: 'example.com', ...options }),
    async ({ post, challenged, loginPath, isApi }) => {
      const [key, challenge] = [softwareKey(), await challenged()];
      const path = isApi ? '/api/auth/passkeys' : '/webauthn/register';
      await post(path, {
        challenge,
        credential: key.create((await post(`${path}/options`, { challenge })).body),
      });
      const options = await post(
        isApi ? `${loginPath}/webauthn/options` : '/webauthn/authenticate/options',
        {},
      );
      return post(`${loginPath}/webauthn`, { credential: key.get(options.body) });
    },
  ),
];
