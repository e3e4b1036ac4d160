import type { Definition } from './definition.js';
import { isAssignable, Token, type BeanType } from './token.js';

/** Lists the names of the beans that may match a type or a qualifier, so that a look-up reads no others. */
export class TypeIndex {
  /** By qualifier, by Token, and by each prototype of a class. */
  readonly #names = new Map<object | string, Set<string>>();
  /** For the types that decide for themselves what matches them. Each is tested against every bean once. */
  readonly #structural = new Map<BeanType, Set<string>>();
  readonly #all: Definition[] = [];

  add(definition: Definition): void {
    const { name, qualifiers, provides } = definition;
    for (const key of [name, ...qualifiers, ...provides.flatMap(keysOf)]) {
      this.#names.set(key, (this.#names.get(key) ?? new Set<string>()).add(name));
    }
    for (const [type, names] of this.#structural) if (isOfType(definition, type)) names.add(name);
    this.#all.push(definition);
  }

  /** In the order of registration. */
  candidates(key: BeanType | string): Iterable<string> {
    if (typeof key === 'string') return this.#names.get(key) ?? [];
    if (!isStructural(key)) return this.#names.get(key instanceof Token ? key : key.prototype) ?? [];
    const names =
      this.#structural.get(key) ??
      new Set(this.#all.filter((one) => isOfType(one, key)).map(({ name }) => name));
    this.#structural.set(key, names);
    return names;
  }
}

export function isOfType({ provides }: Definition, wanted: BeanType): boolean {
  return provides.some((provided) => isAssignable(provided, wanted));
}

function isStructural(type: BeanType): boolean {
  if (type instanceof Token) return type.methods !== undefined;
  return type[Symbol.hasInstance] !== Function.prototype[Symbol.hasInstance];
}

function keysOf(type: BeanType): object[] {
  if (type instanceof Token) return [type];
  const prototypes: object[] = [];
  for (let one: object | null = type.prototype; one; one = Object.getPrototypeOf(one)) prototypes.push(one);
  return prototypes;
}
