export { csrfToken } from './csrf/csrf-tokens.js';
export type { CsrfOptions } from './csrf/csrf.js';
export type { LoginOptions } from './pages/login-flow.js';
export type { LoginView } from './pages/pages.js';
export type { LogoutOptions } from './sessions/logout.js';
export type { RememberMeOptions } from './sessions/remember-me.js';
export { logIn } from './sessions/session-carrier.js';
export type { SessionManagementOptions } from './sessions/sessions.js';
export { TokenService } from './tokens/token-service.js';
export type { TokenResponse } from './tokens/token-carrier.js';
export type {
  ChainConfigurer,
  Extension,
  ExtensionEndpoint,
  LoginAttempt,
  LoginMechanism,
  RequestMechanism,
} from './extension.js';
export type { LoginStep, PendingLogin } from './policy.js';
export type { UserCacheOptions } from './user-cache.js';
export type { Proof, SignOn, Ties } from './proof.js';
export type { SecurityScheme } from './security-scheme.js';
export { accountOf, loadAccount, requireOwnAccount, requireOwnLogin } from './account-key.js';
export type { AccountKey } from './account-key.js';
export { defineMessages } from './messages/catalogue.js';
export type { MessageCatalogue, Translate } from './messages/catalogue.js';
export type { PageBlock, PageField, PageForm, PageLink } from './pages/blocks.js';
export { localUrl, sendPage } from './pages/send-page.js';
export type { Page } from './pages/send-page.js';
export { readFields } from '../web/read-body.js';
export type { Factor, FactorAccess, FactorAnswer, FactorOwner } from './factors/factor.js';
export type { FactorStore } from './factors/factor-store.js';
export type { ListedLogin, Logins } from './listing/login-directory.js';
export type { TokenBinding } from './tokens/token-binding.js';
