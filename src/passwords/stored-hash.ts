/** A stored hash that is well formed, with parameters within the limits. */
export interface StoredHash {
  /** Equal for hashes that take the same work to check. */
  readonly parameters: string;
  /**
   * The bcrypt cost that resists guessing about as well. Memory-hard hashes of a serious size rank above
   * every cost, since no bcrypt hash can stand in for them.
   */
  readonly strength: number;
  verify(raw: string): Promise<boolean>;
}

/** Returns undefined for a hash that is in another format, malformed or past a limit. */
export type HashReader = (encoded: string) => StoredHash | undefined;

const MIB = 2 ** 20;
export const MAX_MEMORY = 256 * MIB;
/** Memory times passes. */
export const MAX_MEMORY_WORK = 2048 * MIB;
/** Just below the default bcrypt cost, so that the default replaces it and a test's low cost does not. */
export const WEAK = 9;
/** Below every bcrypt cost, so that an imported format leaves the database as its users log in. */
export const IMPORTED = 0;

export function memoryHardStrength(bytes: number): number {
  return bytes >= 4 * MIB ? Infinity : WEAK;
}

/** Splits Spring's `{id}hash`. A bare hash has no id. */
export function splitId(encoded: string): { id: string | undefined; hash: string } {
  const [prefix = '', id] = /^\{([^{}]{1,64})\}/.exec(encoded) ?? [];
  return { id, hash: encoded.slice(prefix.length) };
}

/** Decodes strictly, because `Buffer.from` skips what it does not understand. */
export function decode(text: string, encoding: 'hex' | 'base64'): Buffer | undefined {
  const bytes = Buffer.from(text, encoding);
  return bytes.toString(encoding) === (encoding === 'hex' ? text.toLowerCase() : text) ? bytes : undefined;
}
