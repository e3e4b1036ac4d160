export { InMemoryUserDetailsManager } from './in-memory-users.js';
export { AuthenticationManager } from './manager.js';
export type { AuthenticationManagerOptions } from './manager.js';
export { UsernamePasswordProvider } from './password-provider.js';
export { BadCredentialsError } from './provider.js';
export type { AuthenticationProvider, Credentials } from './provider.js';
export type { UserDetails, UserDetailsService } from './user-details.js';
export { User } from './user.js';
export type { UserBuilder } from './user.js';
