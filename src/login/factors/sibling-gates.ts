import { isSameAccount, passwordHashOf } from '../../authentication/account.js';
import { findUser } from '../../authentication/load-user.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import type { Factor } from './factor.js';
import { areApart, protectorsOf, type HostApp, type Protector } from './protectors.js';

/** The other chains of an app whose factors protect a user. A factor applies on every chain of its app. */
export class SiblingGates {
  /** Only gates with factors. */
  readonly #met = new Set<Protector>();

  constructor(private readonly own: Protector) {}

  meet(other: Protector): void {
    const isSameUsers = other.users === this.own.users;
    for (const { name, store } of other.factors) {
      const own = this.own.factors.find((factor) => factor.name === name);
      if (own && (own.store === store) !== isSameUsers) {
        throw new ConfigurationError(
          `Two chains have the factor '${name}', and share ${isSameUsers ? 'their users but not its store' : 'its store but not their users'}. ` +
            'Give them the same userDetailsService() and store, or give each its own of both.',
        );
      }
      this.#met.add(other);
    }
  }

  /** False for most apps, which then wait for nothing. */
  mayProtect(users: object): boolean {
    return this.#met.size > 0 || protectorsOf(users).length > 0;
  }

  /** The gates with factors for this very service, our own included. `serving` places a `TokenService` without a chain. */
  withUsers(users: object, serving?: HostApp): Protector[] {
    const apps = this.own.apps.size === 0 && serving ? [serving] : this.own.apps;
    const known = [this.own, ...this.#met].filter((gate) => gate.users === users && gate.factors.length > 0);
    const strangers = protectorsOf(users).filter((gate) => !known.includes(gate));
    const apart = strangers.filter((gate) => areApart(apps, gate.apps));
    if (known.length === 0 && apart.length > 0 && apart.length === strangers.length) warnOfOtherApp();
    return [...known, ...strangers.filter((gate) => !apart.includes(gate))];
  }

  /** The gates that protect this user. Another service object may read the same table, and add a factor to `own`. */
  async protecting(
    own: readonly Factor[],
    users: object,
    user: UserDetails,
    serving?: HostApp,
  ): Promise<Protector[]> {
    const addsFactor = (gate: Protector) => factorsOf([gate], own).length > 0;
    const gates = this.withUsers(users, serving);
    for (const gate of [...this.#met].filter((one) => one.users !== users && addsFactor(one))) {
      const theirs = await findUser(gate.users as UserDetailsService, user.username);
      if (theirs && isSameAccount(theirs, user) && passwordHashOf(theirs) === passwordHashOf(user))
        gates.push(gate);
    }
    return gates;
  }
}

/** The factors of `gates` that `own` lacks. Those that several chains keep in one store are listed once. */
export function factorsOf(gates: readonly Protector[], own: readonly Factor[] = []): Factor[] {
  const all = gates
    .flatMap(({ factors }) => factors)
    .filter(({ name }) => !own.some((one) => one.name === name));
  const isAlike = (one: Factor, other: Factor) =>
    one.name === other.name && one.store === other.store && one.optional === other.optional;
  return all.filter((one) => all.find((other) => isAlike(one, other)) === one);
}

function warnOfOtherApp(): void {
  warnOnce(
    'PORTCULLIS_FACTOR_OTHER_APP',
    'Another Express app in this process asks the same users for a second factor, and this app does not. If both ' +
      'serve the same people, add the same totp() or passkeys() here.',
  );
}
