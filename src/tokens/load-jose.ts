import type * as signatures from './jose-signatures.js';

let loading: Promise<typeof signatures> | undefined;

/** Loads jose's signature code for the first token. It is many files, which would slow every start. */
export function loadJose(): Promise<typeof signatures> {
  return (loading ??= import('./jose-signatures.js'));
}
