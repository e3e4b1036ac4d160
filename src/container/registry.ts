import { ConfigurationError } from '../core/errors.js';
import { suggest } from '../core/options.js';
import { defaultName, givenDefinition, readyMade, type Definition } from './definition.js';
import type { BeanNeed } from './dependency.js';
import type { Properties } from './properties/properties.js';
import { hints, type BeanType } from './token.js';
import { isOfType, TypeIndex } from './type-index.js';

export type BeanKey = BeanType | string;

/** The definitions that are in force, after conditions and overrides are applied. */
export class Registry {
  readonly #byName = new Map<string, Definition>();
  readonly #index = new TypeIndex();
  readonly #leftOut = new Map<Definition, string>();

  constructor(
    declared: readonly Definition[],
    overrides: ReadonlyMap<BeanKey, unknown>,
    properties: Properties,
  ) {
    const isLate = (definition: Definition): boolean => definition.conditions.some((one) => one.isLate);
    const verdicts = new Map<object, boolean>();
    for (const definition of [...declared.filter((one) => !isLate(one)), ...declared.filter(isLate)]) {
      // A class's verdict stands for its @Bean methods, even once one of them supplies the missing bean.
      const failed = definition.conditions.find((condition) => {
        if (definition.owner === undefined || !verdicts.has(condition))
          verdicts.set(
            condition,
            condition.holds(properties, (key) => this.has(key)),
          );
        return !verdicts.get(condition);
      });
      if (failed) this.#leftOut.set(definition, failed.text);
      else this.#add(definition);
    }
    for (const [key, bean] of overrides) this.#override(key, bean);
  }

  /** By `@Order`, then in the order of registration. */
  get definitions(): Definition[] {
    return [...this.#byName.values()].sort(byOrder);
  }

  has(key: BeanKey): boolean {
    return this.#matching(needFor(key)).length > 0;
  }

  named(name: string): Definition | undefined {
    return this.#byName.get(name);
  }

  /** The beans that satisfy a need. `path` leads to whoever has it. */
  resolve(need: BeanNeed, path: readonly Definition[] = []): Definition[] {
    const matching = this.#matching(need);
    if (need.mode === 'list' || matching.length === 1 || (matching.length === 0 && need.optional))
      return matching;
    const primary = matching.filter((definition) => definition.primary);
    if (primary.length === 1) return primary;

    const wanted = [need.type()?.name, need.qualifier && `'${need.qualifier}'`].filter(Boolean).join(' ');
    const route = path.length > 0 ? `: ${describePath(path)} -> ${wanted}` : '';
    if (matching.length === 0)
      throw new ConfigurationError(`There is no bean ${wanted}${route}. ${this.#hint(need)}`);
    const names = (primary.length > 0 ? primary : matching).map(({ name }) => `'${name}'`).join(', ');
    throw new ConfigurationError(
      `Several beans match ${wanted} (${names})${route}. Mark exactly one @Primary, or choose one with named().`,
    );
  }

  #matching(need: BeanNeed): Definition[] {
    const key = need.qualifier ?? need.type();
    return [...(key === undefined ? [] : this.#index.candidates(key))]
      .map((name) => this.#byName.get(name) as Definition)
      .filter((definition) => matches(definition, need))
      .sort(byOrder);
  }

  #hint(need: BeanNeed): string {
    for (const [definition, condition] of this.#leftOut) {
      if (matches(definition, need)) return `${definition.place} is left out by ${condition}.`;
    }
    const type = need.type();
    if (!type || need.qualifier) {
      const candidates = type ? this.#matching({ ...need, qualifier: undefined }) : this.definitions;
      return suggest(
        need.qualifier ?? '',
        candidates.map(({ name }) => name),
      );
    }
    const hint = hints.get(type);
    if (hint) return hint;
    const untyped = this.definitions
      .filter(({ provides }) => provides.length === 0)
      .map(({ place }) => place);
    return untyped.length > 0
      ? `Register one or, if it is created by ${untyped.join(' or ')}, write @Bean(${type.name}) there.`
      : `Register a class that provides it, or add a @Bean(${type.name}) method.`;
  }

  #add(definition: Definition): void {
    const twin = this.#byName.get(definition.name);
    if (twin) {
      throw new ConfigurationError(
        `${twin.place} and ${definition.place} are both named '${definition.name}'. Rename one of them.`,
      );
    }
    this.#byName.set(definition.name, definition);
    this.#index.add(definition);
  }

  // The replacement keeps the name and types, so rules and dependents find it where they found the original.
  #override(key: BeanKey, bean: unknown): void {
    const [original] = this.resolve({ ...needFor(key), optional: typeof key !== 'string' });
    if (original) this.#byName.set(original.name, { ...original, ...readyMade(bean) });
    else this.#add(givenDefinition(defaultName(key as BeanType), key as BeanType, bean));
  }
}

export function needFor(key: BeanKey): BeanNeed {
  return typeof key === 'string'
    ? { mode: 'one', type: () => undefined, qualifier: key }
    : { mode: 'one', type: () => key };
}

export function describePath(path: readonly Definition[]): string {
  return path.map(({ place }) => place).join(' -> ');
}

function byOrder(a: Definition, b: Definition): number {
  return Math.sign(a.order - b.order);
}

function matches(definition: Definition, { type, qualifier }: BeanNeed): boolean {
  const wanted = type();
  if (wanted && !isOfType(definition, wanted)) return false;
  if (qualifier === undefined) return wanted !== undefined;
  return definition.name === qualifier || definition.qualifiers.includes(qualifier);
}
