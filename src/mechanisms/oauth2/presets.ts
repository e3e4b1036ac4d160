import type { Claims } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { textOption, textsOption } from '../../tokens/issuers/text-option.js';
import { readPrivateKey, tidyKey, type KeyInput, type TidyKey } from '../../tokens/key-material.js';
import { loadJose } from '../../tokens/load-jose.js';
import { orNothing } from '../../tokens/pasted-key.js';
import { GOOGLE } from './issuer-names.js';
import type { OAuth2ProviderOptions, ProfileSource } from './options.js';

const APPLE = 'https://appleid.apple.com';
const ENTRA = 'https://login.microsoftonline.com';

/** The options of a preset. Any option of a provider replaces the preset's own value. */
export type PresetOptions = Partial<OAuth2ProviderOptions> & { clientId: string; clientSecret: string };

/**
 * GitHub, for `oauth2Login()`. The subject is the user's numeric id, and the email is their primary one.
 *
 * @example
 * httpSecurity().oauth2Login({ providers: { github: github({ clientId, clientSecret }) } });
 */
export function github(options: PresetOptions): OAuth2ProviderOptions {
  const issuer = 'https://github.com/login/oauth';
  const endpoints = { authorization: `${issuer}/authorize`, token: `${issuer}/access_token` };
  const scopes = ['read:user', 'user:email'];
  return { issuer, endpoints, scopes, label: 'GitHub', profile: githubProfile, ...withSecret(options) };
}

/** Google, for `oauth2Login()`. With `keepTokens`, it asks for a refresh token. */
export function google(options: PresetOptions): OAuth2ProviderOptions {
  const parameters = { ...(options.keepTokens && { access_type: 'offline' }), ...options.parameters };
  return { issuer: GOOGLE, label: 'Google', ...withSecret(options), parameters };
}

/**
 * Microsoft Entra ID, for `oauth2Login()`. Only users of the listed tenants can sign on.
 *
 * @example
 * microsoft({ clientId, clientSecret, tenants: ['00000000-0000-0000-0000-000000000001'] });
 */
export function microsoft({
  tenants,
  ...options
}: PresetOptions & { tenants: readonly string[] }): OAuth2ProviderOptions {
  const ids = textsOption('microsoft() tenants', tenants).map((id) => id.toLowerCase());
  // An app that is registered for one tenant may not use the shared endpoint.
  const isSingle = ids.length === 1 && /^[\da-f-]{36}$/.test(ids[0] as string);
  // The names must stay the same when a second tenant is added.
  const named = isSingle && options.namePrefix && { namePrefix: `${options.namePrefix}${ids[0]}|` };
  return {
    ...(isSingle ? { issuer: `${ENTRA}/${ids[0]}/v2.0` } : { issuer: `${ENTRA}/common/v2.0`, tenants: ids }),
    label: 'Microsoft',
    preset: 'entra',
    scopes: ['profile', 'email', ...(options.keepTokens ? ['offline_access'] : [])],
    ...withSecret(options),
    ...named,
  };
}

/** The options of `apple()`. `clientId` is the Services ID. */
export interface AppleOptions extends Omit<PresetOptions, 'clientSecret'> {
  teamId: string;
  keyId: string;
  /** The contents of the `.p8` file. */
  privateKey: KeyInput;
}

/** Sign in with Apple, for `oauth2Login()`. It signs a short-lived client secret for each request. */
export function apple({ teamId, keyId, privateKey, ...options }: AppleOptions): OAuth2ProviderOptions {
  const [iss, kid] = [textOption('apple() teamId', teamId), textOption('apple() keyId', keyId)];
  const key = readPrivateKey('apple() privateKey', tidyKey(privateKey) as TidyKey);
  if (key.asymmetricKeyDetails?.namedCurve !== 'prime256v1')
    throw new ConfigurationError('apple() privateKey must be the P-256 key from the .p8 file.');
  const createClientSecret = async (): Promise<string> =>
    new (await loadJose()).SignJWT({ iss, sub: options.clientId, aud: APPLE })
      .setProtectedHeader({ alg: 'ES256', kid })
      .setIssuedAt()
      .setExpirationTime('5m')
      .sign(key);
  const flow = { scopes: ['name', 'email'], responseMode: 'form_post', profile: appleProfile } as const;
  return { issuer: APPLE, label: 'Apple', ...flow, createClientSecret, ...options };
}

/** None of these vendors has public web clients, so a missing secret must fail at start-up. */
function withSecret(options: PresetOptions): PresetOptions {
  return options.createClientSecret ? options : { ...options, clientSecret: options.clientSecret };
}

/** The address in a profile is whichever the user chose to show. Only the list of addresses says what is verified. */
async function githubProfile(source: ProfileSource): Promise<Claims> {
  const [user, emails] = await Promise.all([
    source.get('https://api.github.com/user'),
    source.get('https://api.github.com/user/emails?per_page=100'),
  ]);
  const { id, login, name, avatar_url: picture } = Object(user) as Claims;
  const primary = (Array.isArray(emails) ? (emails as Claims[]) : []).find((one) => one?.primary === true);
  const address = primary && { email: primary.email, email_verified: primary.verified === true };
  return { sub: id, preferred_username: login, name: name ?? undefined, picture, ...address };
}

/** Apple sends the name once, unsigned, beside the code. The address there could be anyone's, and is not read. */
function appleProfile({ callback }: ProfileSource): Claims {
  const user = orNothing((): unknown => JSON.parse(callback.get('user') ?? ''));
  const { firstName, lastName } = Object(isPlainObject(user) ? user.name : undefined) as Claims;
  const names = Object.entries({ given_name: firstName, family_name: lastName });
  return Object.fromEntries(names.filter(([, name]) => typeof name === 'string'));
}
