/** Returns the text if all of it is a token that Maven would have replaced, such as `@project.version@`. */
export function unfilledToken(text: string): string | undefined {
  // Digits and punctuation suggest a password, which no message may repeat.
  return /^@[A-Za-z][A-Za-z._-]{0,80}@$/.exec(text.trim())?.[0];
}

export function describeToken(token: string): string {
  return `${token} is a Maven build token that nothing has filled in. Replace it with a value, or with \${NAME}.`;
}
