const MAX_LENGTH = 254;

// Mail libraries read a comma, a semicolon, brackets or a space as the start of another recipient.
const ADDRESS = /^[^\s\p{C}@,;:<>()[\]\\"]+@[\p{L}\p{M}\p{N}-]+(?:\.[\p{L}\p{M}\p{N}-]+)*$/u;

/** Whether this is exactly one address, with no display name. */
export function isEmailAddress(text: unknown): text is string {
  return typeof text === 'string' && text.length <= MAX_LENGTH && ADDRESS.test(text);
}
