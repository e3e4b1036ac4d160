import type { WarningCode } from './codes.js';

const subjectsByCode = new Map<WarningCode, Set<string>>();

/** Emits a process warning once for each code and subject. The message names the place and the fix. */
export function warnOnce(code: WarningCode, message: string, subject = '', maxSubjects = 1000): void {
  const subjects = subjectsByCode.get(code) ?? new Set();
  if (subjects.has(subject) || subjects.size >= maxSubjects) return;
  subjectsByCode.set(code, subjects.add(subject));
  process.emitWarning(message, { type: 'PortcullisWarning', code });
}

/** For test files that share a process. */
export function forgetWarnings(): void {
  subjectsByCode.clear();
}
