import type { Entry } from 'ldapts';

const ID_ATTRIBUTES = ['entryUUID', 'objectGUID', 'nsUniqueId'];
const PASSWORD_TIMES = ['pwdChangedTime', 'pwdLastSet'];

/** What the functions below read. A server leaves out the attributes that it does not know. */
export const STATE_ATTRIBUTES = [
  ...ID_ATTRIBUTES,
  ...PASSWORD_TIMES,
  ...['userAccountControl', 'accountExpires', 'pwdAccountLockedTime', 'nsAccountLock'],
];

/** Active Directory's flag in `userAccountControl`. */
const ACCOUNT_DISABLED = 2;
/** OpenLDAP's value for a lock that an administrator set. Wrong guesses cause other values, and must log nobody out. */
const PERMANENT_LOCK = '000001010000Z';
/** Windows counts time in units of 100 ns since 1601. */
const WINDOWS_EPOCH = Date.UTC(1601, 0);

/** ldapts returns a single value without a list, under the server's spelling of the name. Binary values become hex. */
export function valuesOf(entry: Entry, attribute: string): string[] {
  return Object.entries(entry)
    .filter(([name]) => name.toLowerCase() === attribute.toLowerCase())
    .flatMap(([, values]) => [values].flat())
    .map((value) => (typeof value === 'string' ? value : value.toString('hex')));
}

/** Of several values, the one in the DN counts. Users may be able to add others themselves. */
export function nameOf(entry: Entry, attribute: string): string | undefined {
  const values = valuesOf(entry, attribute);
  if (values.length === 1) return values[0];
  const [, type, named] = /^([^=]+)=([^,+\\]+),/.exec(entry.dn.toLowerCase()) ?? [];
  return type === attribute.toLowerCase() ? values.find((one) => one.toLowerCase() === named) : undefined;
}

export function idOf(entry: Entry): string {
  return firstOf(entry, ID_ATTRIBUTES) ?? entry.dn;
}

export function passwordTimeOf(entry: Entry): string | undefined {
  return firstOf(entry, PASSWORD_TIMES);
}

/** The entry's state, as the flags of a local user. */
export function flagsOf(entry: Entry): { enabled: boolean; accountNonExpired: boolean } {
  const read = (attribute: string): string | undefined => firstOf(entry, [attribute]);
  const expires = Number(read('accountExpires') ?? 0);
  return {
    enabled:
      (Number(read('userAccountControl')) & ACCOUNT_DISABLED) === 0 &&
      read('pwdAccountLockedTime') !== PERMANENT_LOCK &&
      read('nsAccountLock')?.toLowerCase() !== 'true',
    accountNonExpired: expires === 0 || Date.now() < WINDOWS_EPOCH + expires / 10_000,
  };
}

function firstOf(entry: Entry, attributes: readonly string[]): string | undefined {
  return attributes.flatMap((attribute) => valuesOf(entry, attribute))[0];
}
