export type {
  ExternalIdentity,
  OAuth2LoginOptions,
  OAuth2ProviderOptions,
} from '../mechanisms/oauth2/options.js';
export type { FormLoginOptions } from '../mechanisms/form/form-login.js';
export { httpSecurity } from './http-security.js';
export type { HttpSecurity } from './http-security.js';
export { securityFilterChains } from './security.js';
export type { Security, SecurityFilterChains } from './security.js';
