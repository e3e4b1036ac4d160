export { ClientCredentials } from './client-credentials.js';
export type { ClientCredentialsOptions } from './client-credentials.js';
export { InMemoryProviderLinkStore } from './link-store.js';
export type { ProviderLink, ProviderLinkStore } from './link-store.js';
export type { OAuth2ClientOptions, ProfileSource, ProviderEndpoints } from './options.js';
export { apple, github, google, microsoft } from './presets.js';
export type { AppleOptions, PresetOptions } from './presets.js';
export { ProviderTokens } from './provider-tokens.js';
export type { ProviderTokensOptions } from './provider-tokens.js';
