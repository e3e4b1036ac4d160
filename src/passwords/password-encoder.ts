/** Turns a password into a hash, and checks a password against one. */
export interface PasswordEncoder {
  encode(raw: string): Promise<string>;
  /** Only `true` is a match. */
  matches(raw: string, encoded: string): Promise<boolean>;
  /** Whether a login should replace this hash with one from `encode`. */
  needsUpgrade?(encoded: string): boolean;
}
