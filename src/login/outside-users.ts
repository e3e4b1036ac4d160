import { LOCAL, type Authentication } from '../core/authentication.js';
import { AuthenticationError, ConfigurationError } from '../core/errors.js';
import type { Strictness } from '../core/strictness.js';
import type { ChainConfigurer } from './extension.js';

/** The names of one outside source. */
export interface Reservation {
  /** Names the source in errors. */
  readonly place: string;
  readonly source: string;
  readonly prefix: string;
  /** Set it if released programs may have such names. They are then rejected only under `strict()`. */
  readonly strictness?: Strictness;
}

const reservationsOf = new WeakMap<ChainConfigurer, Reservation[]>();

/** Keeps names that start with a prefix for one source. Otherwise, anyone could register as `ldap:ada`. */
export function reserveNames(chain: ChainConfigurer, wanted: Reservation): void {
  const { place, source, prefix } = wanted;
  if (typeof prefix !== 'string' || (prefix === '' && chain.users)) {
    throw new ConfigurationError(
      `${place} namePrefix must be text such as 'corp:'. It can be empty only on a chain without local users.`,
    );
  }
  const reservations = reservationsOf.get(chain) ?? guardNames(chain);
  const other = reservations.find((one) => one.source !== source && canCollide(one.prefix, prefix));
  if (other) {
    throw new ConfigurationError(
      `Users of ${place} could take the names of users of ${other.place}. Give one of them another name or namePrefix.`,
    );
  }
  reservations.push(wanted);
}

/** A source without a prefix gets the names that no other source has reserved. */
function canCollide(one: string, other: string): boolean {
  return one === '' || other === '' ? one === other : one.startsWith(other) || other.startsWith(one);
}

function guardNames(chain: ChainConfigurer): Reservation[] {
  const reservations: Reservation[] = [];
  reservationsOf.set(chain, reservations);

  function check({ name, source = LOCAL }: Authentication): undefined {
    const lowerCase = name.toLowerCase();
    const owners = reservations.filter(({ prefix }) => prefix && lowerCase.startsWith(prefix.toLowerCase()));
    if (owners.some((owner) => owner.source === source && name.startsWith(owner.prefix))) return;
    for (const { place, strictness } of owners) {
      // Without a user service, it is the app itself that has named a provider's user.
      if (strictness && source === LOCAL && !chain.users) continue;
      if (!strictness || strictness.enforces('requireNamePrefix'))
        throw new AuthenticationError('That username is reserved.', { code: 'ERR_NAME_RESERVED' });
      strictness.warn(
        'PORTCULLIS_NAME_COLLISION',
        `Someone has logged in under a name that belongs to the users of ${place}, so rules cannot tell the two ` +
          'apart. Change its namePrefix, or use strict() to reject such logins.',
        place,
      );
    }
  }

  chain.addLoginStep({
    appWide: true,
    complete: ({ authentication }) => check(authentication),
    // A local user can be renamed, and an old session does not say which outside source it came from.
    resume: (login) => ((login.source ?? LOCAL) === LOCAL ? check(login) : undefined),
  });
  return reservations;
}

/** `Sales Team` becomes `ROLE_SALES_TEAM`. Only ASCII changes case, or a group named `admın` would be `ADMIN`. */
export function rolesOfGroups({ rolePrefix }: ChainConfigurer, groups: readonly string[]): string[] {
  const names = groups.map((group) => group.replace(/[a-z]+/g, (letters) => letters.toUpperCase()));
  return [...new Set(names.map((name) => rolePrefix + name.replaceAll(' ', '_')))].sort();
}
