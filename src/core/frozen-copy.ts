export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Copies and freezes arrays and plain objects at every depth. Dates are copied; other instances are kept. */
export function frozenCopy<T>(value: T, copies?: Map<unknown, unknown>): T {
  if (!Array.isArray(value) && !isPlainObject(value))
    return value instanceof Date ? (new Date(value) as T) : value;
  if (copies?.has(value)) return copies.get(value) as T;
  // Spreading defines a '__proto__' key as data, where assigning it would set the prototype.
  const copy = (Array.isArray(value) ? [...value] : { ...value }) as Record<string, unknown>;
  for (const key of Object.keys(copy)) {
    const member = copy[key];
    if (typeof member !== 'object' || member === null) continue;
    copies ??= new Map();
    copy[key] = frozenCopy(member, copies.set(value, copy));
  }
  return Object.freeze(copy) as T;
}

/** Looks as deep as `frozenCopy` copies. */
export function holdsDate(value: unknown, seen = new Set<unknown>()): boolean {
  if (!Array.isArray(value) && !isPlainObject(value)) return value instanceof Date;
  if (seen.has(value)) return false;
  seen.add(value);
  return Object.values(value).some((member) => holdsDate(member, seen));
}

/** For what `JSON.parse` has just made, which nothing else references and so needs no copy. */
export function freezeJson<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  for (const member of Object.values(value)) freezeJson(member);
  return Object.freeze(value);
}
