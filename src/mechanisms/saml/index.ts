export type { Saml2LoginOptions, SamlCredential, SamlIdentity, SamlProviderOptions } from './options.js';
export { saml2Login } from './saml2-login.js';
