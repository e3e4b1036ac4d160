/** The keys that lead to a field. `user.email` and `user[email]` are the same field. */
export function fieldPath(name: string): string[] {
  return name.replaceAll(']', '').split(/[.[]/);
}

/** Reads a field that may be nested. A form parser may have left the whole name as one key. */
export function fieldOf(body: unknown, name: string): unknown {
  const path = fieldPath(name);
  const inBrackets = path.map((key, index) => (index === 0 ? key : `[${key}]`)).join('');
  return own(body, name) ?? own(body, inBrackets) ?? path.reduce(own, body);
}

function own(parent: unknown, key: string): unknown {
  const isPresent = typeof parent === 'object' && parent !== null && Object.hasOwn(parent, key);
  return isPresent ? (parent as Record<string, unknown>)[key] : undefined;
}
