import type { AuthenticationProvider as Provider } from '../../authentication/provider.js';
import type { UserDetailsService as Users } from '../../authentication/user-details.js';
import type { PermissionEvaluator as Evaluator } from '../../core/environment.js';
import type { PasswordEncoder as Encoder } from '../../passwords/password-encoder.js';
import type { Security, SecurityFilterChains } from '../../builder/security.js';
import { Token } from '../token.js';

// Each name is both a token and its type, so that one import serves @Inject and the parameter.

/** The token of the user service. Any bean with `loadUserByUsername()` provides it. */
export const UserDetailsService: Token<Users> = withMethods('UserDetailsService', 'loadUserByUsername');
export type UserDetailsService = Users;

/** The token of the password encoder. Any bean with `encode()` and `matches()` provides it. */
export const PasswordEncoder: Token<Encoder> = withMethods('PasswordEncoder', 'encode', 'matches');
export type PasswordEncoder = Encoder;

// Ordinary services have methods named authenticate() and hasPermission() too, so these two must be declared.
/** The token of provider beans. Each chain uses all of them, by `@Order`. */
export const AuthenticationProvider: Token<Provider> = new Token('AuthenticationProvider');
export type AuthenticationProvider = Provider;

/** The token of the bean that decides `hasPermission()` in rules. */
export const PermissionEvaluator: Token<Evaluator> = new Token('PermissionEvaluator');
export type PermissionEvaluator = Evaluator;

/** One chain: what `http.build()` returns. */
export const SecurityFilterChain: Token<Security> = new Token('SecurityFilterChain');
export type SecurityFilterChain = Security;

/** All the chains of a context, joined into the middleware to mount. */
export const WebSecurity: Token<SecurityFilterChains> = new Token('WebSecurity');
export type WebSecurity = SecurityFilterChains;

function withMethods<T>(name: string, ...methods: (keyof T & string)[]): Token<T> {
  return Object.assign(new Token<T>(name), { methods });
}
