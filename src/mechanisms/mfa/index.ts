export { InMemoryFactorStore } from '../../login/factors/factor-store.js';
export type { FactorStore } from '../../login/factors/factor-store.js';
export { passkeys } from './passkeys/passkeys.js';
export type { Passkeys, PasskeysOptions } from './passkeys/passkeys.js';
export { totp } from './totp/totp.js';
export type { Totp, TotpOptions } from './totp/totp.js';
