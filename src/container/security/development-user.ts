import { InMemoryUserDetailsManager } from '../../authentication/in-memory-users.js';
import { User } from '../../authentication/user.js';
import { DelegatingPasswordEncoder } from '../../passwords/index.js';
import type { Properties } from '../properties/properties.js';
import type { PasswordEncoder, UserDetailsService } from './tokens.js';

/** `{bcrypt}…` and the like, or a bare bcrypt or argon2 hash. */
const HASH = /^(?:\{[^{}]+\}.|\$2[aby]\$\d\d\$|\$argon2)/;

/** The one user that `spring.security.user.*` describes, for an app that has no users yet. */
export class DevelopmentUser {
  constructor(
    readonly name: string,
    readonly users: UserDetailsService,
  ) {}
}

/** Undefined in production, and where the password is empty. */
export function configuredPassword(properties: Properties): string | undefined {
  return (!properties.isProduction && properties.get('spring.security.user.password')) || undefined;
}

export async function developmentUser(
  properties: Properties,
  password: string,
  encoder: PasswordEncoder = new DelegatingPasswordEncoder(),
): Promise<DevelopmentUser> {
  const name = properties.get('spring.security.user.name') || 'user';
  const isHash = HASH.test(password) && !password.startsWith('{noop}');
  const user = User.withUsername(name)
    .password(isHash ? password : await encoder.encode(password.replace(/^\{noop\}/, '')))
    .roles(...(properties.get('spring.security.user.roles', Array) ?? ['USER']));
  return new DevelopmentUser(name, new InMemoryUserDetailsManager([user.build()]));
}
