import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import { sealClassOf } from '../../method/inheritance.js';
import type { Advice } from '../../method/interceptor.js';
import { weave } from '../../method/weave.js';
import type { Class } from '../annotation.js';
import type { Definition } from '../definition.js';
import { classOf } from '../lifecycle.js';
import { cannotWait, runAdvice } from './advice.js';
import { advisorsOf, checkIsDeclared, isAspect, type Advisor } from './advisors.js';
import { annotationValue } from './annotations.js';
import { candidatesOf, type Candidate } from './candidates.js';
import type { JoinPoint } from './join-point.js';

/** The advice for each advised method of a bean. */
type Plan = ReadonlyMap<string, Advice>;

const weavers = new WeakMap<object, Weaver>();

/** Applies the aspects of one context to the beans that it creates. */
export class Weaver {
  /** Outermost first. */
  readonly #advisors: readonly Advisor[];
  readonly #matched = new Set<Advisor>();
  readonly #plans = new WeakMap<object, Map<Definition, Plan>>();
  #isClosed = false;

  /** `definitions` are sorted by `@Order`. */
  constructor(
    private readonly definitions: readonly Definition[],
    getBean: (definition: Definition) => unknown,
  ) {
    this.#advisors = definitions.flatMap((definition) => advisorsOf(definition, () => getBean(definition)));
  }

  /** Returns a function to call with whatever a post-processor puts in the bean's place. */
  advise(definition: Definition, bean: unknown): (replacement: unknown) => void {
    const aliases = typeof bean === 'object' && bean !== null ? this.#weave(definition, bean) : [];
    return (replacement) => aliases.forEach((alias) => alias(Object(replacement) as object));
  }

  /** Once the singletons exist: checks the beans that are created later, and reports unused advice. */
  check(): void {
    for (const definition of this.#advisors.length > 0 ? this.definitions : []) {
      const { type, isGiven } = definition;
      if (!type || isGiven) continue;
      sealClassOf(type);
      this.#planFor(definition, type, type.prototype as object);
    }
    for (const { place, source } of this.#advisors.filter((one) => !this.#matched.has(one))) {
      warnOnce(
        'PORTCULLIS_POINTCUT_UNMATCHED',
        `The pointcut '${source}' of ${place} matches no method of any bean, so the advice never runs. ` +
          'Check the names in it, and that the bean is registered.',
        `${place} ${source}`,
      );
    }
  }

  /** Beans that outlive their context run without its advice. */
  close(): void {
    this.#isClosed = true;
  }

  #weave(definition: Definition, bean: object): ((proxy: object) => void)[] {
    const type = classOf(bean);
    const earlier = weavers.get(bean);
    // A @Bean method may return a bean that has its advice already.
    if (definition.isGiven || earlier === this) return [];
    if (earlier && !earlier.#isClosed) {
      throw new ConfigurationError(
        `${definition.place} returns an object that has the advice of another context. Create one for each context.`,
      );
    }
    checkIsDeclared(definition, type);
    if (this.#advisors.length === 0) return [];

    const plan = this.#planFor(definition, type, type === Object ? bean : (type.prototype as object));
    if (plan.size === 0) return [];
    if (!Object.isExtensible(bean)) {
      throw new ConfigurationError(
        `${definition.place} is frozen or sealed, so it cannot have advice. Add && !bean(${definition.name}) to the pointcut.`,
      );
    }
    weavers.set(bean, this);
    const methods = [...plan].filter(([name]) => typeof Reflect.get(bean, name) === 'function');
    return methods.map(([name, advice]) => weave(bean, name, advice));
  }

  #planFor(definition: Definition, type: Class, holder: object): Plan {
    const plans = this.#plans.get(holder) ?? new Map<Definition, Plan>();
    this.#plans.set(holder, plans);
    const plan = plans.get(definition) ?? this.#createPlan(definition, type, holder);
    plans.set(definition, plan);
    return plan;
  }

  #createPlan(definition: Definition, type: Class, holder: object): Plan {
    const plan = new Map<string, Advice>();
    for (const candidate of isAspect(type) ? [] : candidatesOf(definition.name, type, holder)) {
      const chain = this.#advisors.filter(({ pointcut }) => pointcut(candidate));
      for (const advisor of chain) this.#matched.add(advisor);
      if (chain.length > 0) plan.set(candidate.name, this.#adviceFor(type, candidate, chain));
    }
    return plan;
  }

  #adviceFor(type: Class, { beanName, name, isAsync }: Candidate, chain: readonly Advisor[]): Advice {
    const signature = `${type === Object ? beanName : type.name}.${name}`;
    const waiting = isAsync ? undefined : chain.find(({ needsAsync }) => needsAsync);
    if (waiting) throw cannotWait(waiting.place, signature);

    const annotation: JoinPoint['annotation'] = (decorator) => annotationValue(decorator, type, name);
    return ({ target, args, proceed }) => {
      if (this.#isClosed) return proceed();
      // A copy, so that changing it cannot swap an argument that a guard has checked.
      const call = { target, beanName, name, signature, args: Object.freeze([...args]), annotation };
      return runAdvice(chain, call, isAsync, proceed);
    };
  }
}
