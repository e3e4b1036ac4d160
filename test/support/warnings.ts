import { onTestFinished, vi } from 'vitest';

/** The codes of the warnings from now until the test ends. Each is emitted only once in a test file. */
export function recordWarnings() {
  const codes = [];
  const spy = vi
    .spyOn(process, 'emitWarning')
    .mockImplementation((_message, options) => void codes.push(options?.code));
  onTestFinished(() => spy.mockRestore());
  return codes;
}
