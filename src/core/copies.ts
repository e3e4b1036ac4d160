import type { AsyncLocalStorage } from 'node:async_hooks';
import { ConfigurationError } from './errors.js';
import { warnOnce } from './warnings.js';

type Storage = Pick<AsyncLocalStorage<unknown>, 'getStore'>;

const MAX_COPIES = 8;
const TWO_COPIES =
  'Two copies of portcullis-security are loaded, and neither can read the requests or users of the other. ' +
  'Run "npm ls portcullis-security" and keep one version. A bundle must include all code that imports it, or none.';

// Every version of this package must use this key, and keep its value a list of context storages.
const KEY = Symbol.for('portcullis-security.copies');
const copies = ((globalThis as { [KEY]?: Storage[] })[KEY] ??= []);

/** Makes this copy of the package known to the others in the process. */
export function registerCopy(storage: Storage): void {
  if (copies.length === 1) warnOnce('PORTCULLIS_TWO_COPIES', TWO_COPIES);
  // A development server may load the package again at each change.
  if (copies.push(storage) > MAX_COPIES) copies.shift();
}

/** Call this on finding no context. If another copy has one, "nobody is logged in" would be the wrong answer. */
export function rejectContextOfOtherCopy(): undefined {
  if (copies.length > 1 && copies.some((storage) => storage.getStore()))
    throw new ConfigurationError(TWO_COPIES);
}

/** A sentence to end an error with, where an object from another copy would explain it. */
export function otherCopyHint(): string {
  return copies.length > 1 ? ` ${TWO_COPIES}` : '';
}
