import {
  DelegatingPasswordEncoder,
  HttpError,
  type PasswordEncoder,
  type Principal,
  type UserDetailsService,
} from 'portcullis-security';

export interface User {
  readonly id: number;
  readonly username: string;
  readonly email: string;
  readonly password: string;
  readonly authorities: readonly string[];
  bio: string | null;
  enabled: boolean;
}

/** Stands in for the app's table. People log in by email, and tokens name their id. */
export class Users implements UserDetailsService {
  readonly #rows: User[] = [];

  constructor(readonly encoder: PasswordEncoder = new DelegatingPasswordEncoder()) {}

  /** A username has no `@` and an email has one, so neither can pass for the other. */
  loadUserByUsername(name: string): User | undefined {
    return this.#rows.find(({ username, email }) => username === name || email === name.toLowerCase());
  }

  loadUserById(id: string | number): User | undefined {
    return this.#rows.find((user) => user.id === id);
  }

  async register({ username, email, password }: Record<string, unknown>): Promise<User> {
    if (typeof username !== 'string' || !/^[\w-]{1,40}$/.test(username))
      throw new HttpError(422, "A username has 1 to 40 letters, digits, '_' or '-'.");
    if (typeof email !== 'string' || !/^[^\s@]{1,64}@[^\s@]{1,255}$/.test(email))
      throw new HttpError(422, 'The email is not valid.');
    if (typeof password !== 'string' || password.length < 8)
      throw new HttpError(422, 'A password has at least 8 characters.');

    const hash = await this.encoder.encode(password);
    if (this.loadUserByUsername(username) ?? this.loadUserByUsername(email))
      throw new HttpError(422, 'The username or the email is taken.');
    const user = {
      id: this.#rows.length + 1,
      username,
      email: email.toLowerCase(),
      password: hash,
      authorities: [],
      bio: null,
      enabled: true,
    };
    this.#rows.push(user);
    return user;
  }
}

/** The answer that the app's clients expect from registration, login and `GET /api/user`. */
export function userBody({ email, username, bio }: Principal | User, token: string | undefined): object {
  return { user: { email, token, username, bio } };
}
