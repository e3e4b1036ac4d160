import { ConfigurationError } from './errors.js';
import { adviceForSpringName } from './spring-names.js';

/** Rejects an unknown option, since a misspelt one would silently leave a default in force. */
export function checkOptions<T extends object>(
  place: string,
  options: T,
  known: readonly (keyof T & string)[],
): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new ConfigurationError(`${place} takes an options object with: ${known.join(', ')}.`);
  }
  for (const name of Object.keys(options)) {
    if (!(known as readonly string[]).includes(name)) {
      const advice = adviceForSpringName(place, name) ?? suggest(name, known);
      throw new ConfigurationError(`${place} has no option '${name}'. ${advice}`);
    }
  }
}

/** Reads a switch. The text 'false' from an environment variable must not turn it on. */
export function booleanOption(place: string, value: unknown, fallback = false): boolean {
  if (value === undefined) return fallback;
  if (typeof value !== 'boolean') throw new ConfigurationError(`${place} must be true or false.`);
  return value;
}

export function countOption(place: string, value: unknown, fallback?: number): number {
  const count = value ?? fallback;
  if (typeof count !== 'number' || !Number.isSafeInteger(count) || count < 1) {
    throw new ConfigurationError(`${place} must be a whole number of 1 or more.`);
  }
  return count;
}

/** Rejects a collaborator, such as a store or an encoder, that lacks one of its methods. */
export function checkMethods<T>(place: string, value: T, methods: readonly (keyof T & string)[]): T {
  const missing = methods.find((name) => typeof value?.[name] !== 'function');
  if (missing) throw new ConfigurationError(`${place} needs an object with a ${missing}() method.`);
  return value;
}

/** A sentence that names the nearest known name, or else all of them. */
export function suggest(name: string, known: readonly string[]): string {
  const distances = known.map((other) => editDistance(name.toLowerCase(), other.toLowerCase()));
  const nearest = known[distances.indexOf(Math.min(2, ...distances))];
  if (nearest !== undefined) return `Did you mean '${nearest}'?`;
  return known.length > 0 ? `Known: ${known.join(', ')}.` : 'There are none.';
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const substitution = (row[j] as number) + (from[i] === to[j] ? 0 : 1);
      next.push(Math.min(substitution, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    row = next;
  }
  return row[to.length] as number;
}
