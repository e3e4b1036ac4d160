import { types } from 'node:util';
import { ConfigurationError } from '../../core/errors.js';
import { callMember, type Class } from '../annotation.js';
import type { Definition } from '../definition.js';
import type { AdviceMethod } from './advice.js';
import { ADVICE_KINDS, adviceMethods, aspects } from './decorators.js';
import type { Pointcut } from './pointcut.js';

/** An advice method with its pointcut. */
export interface Advisor extends AdviceMethod {
  readonly source: string;
  readonly pointcut: Pointcut;
  /** It returns a promise before the method runs, which only an async method can pass on. */
  readonly needsAsync: boolean;
}

export function isAspect(type: Class | undefined): boolean {
  return type !== undefined && aspects.valuesOn(type).length > 0;
}

/** The advice that a bean declares, outermost first. */
export function advisorsOf({ type, place }: Definition, getAspect: () => unknown): Advisor[] {
  const marks = type ? adviceMethods.members(type, 'method') : [];
  if (marks.length > 0 && !isAspect(type))
    throw new ConfigurationError(`${place} has advice, so its class needs @Aspect.`);
  const advisors = marks.map(({ member, value }): Advisor => {
    const method: unknown = Reflect.get((type as Class).prototype as object, member);
    return {
      ...value,
      place: `${type?.name}.${String(member)}()`,
      needsAsync: !value.kind.startsWith('After') && types.isAsyncFunction(method),
      call: (...args) => callMember(getAspect(), member, ...args),
    };
  });
  return ADVICE_KINDS.flatMap((kind) => advisors.filter((advisor) => advisor.kind === kind));
}

/** Aspects are found by their declared class, before any bean exists. */
export function checkIsDeclared({ place, type: declared }: Definition, type: Class): void {
  if (!isAspect(type) || isAspect(declared)) return;
  throw new ConfigurationError(
    `${place} returns an aspect, but does not declare its class. Write @Bean(${type.name}) there.`,
  );
}
