import type { WarningCode } from './codes.js';

const MAX_REMEMBERED = 1000;
const emitted = new Set<string>();

/** Emits a process warning once for each code and subject. The message names the place and the fix. */
export function warnOnce(code: WarningCode, message: string, subject = ''): void {
  const key = `${code} ${subject}`;
  if (emitted.has(key) || emitted.size >= MAX_REMEMBERED) return;
  emitted.add(key);
  process.emitWarning(message, { type: 'PortcullisWarning', code });
}
