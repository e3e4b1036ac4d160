import type { Ancestor, Candidate } from './candidates.js';

type Matcher = (candidate: Candidate) => boolean;
type Fail = (problem: string) => never;

const DESIGNATORS = new Map<string, (argument: string, fail: Fail) => Matcher>([
  ['execution', execution],
  ['within', within],
  ['bean', bean],
  ['@annotation', annotation],
  ['@within', annotatedClass],
]);

/** One operand of a pointcut, such as `bean(*Service)`. */
export function designator(name: string, argument: string, fail: Fail): Matcher {
  const create = DESIGNATORS.get(name);
  if (create) return create(argument, fail);
  const names = [...DESIGNATORS.keys()].map((one) => `${one}()`).join(', ');
  const reuse = argument === '' ? ' To reuse a pointcut, keep its text in a constant.' : '';
  return fail(`${name}() is not supported. Use one of ${names}.${reuse}`);
}

function execution(argument: string, fail: Fail): Matcher {
  const [, head = '', parameters = ''] = /^([^()]*)\(([^()]*)\)$/.exec(argument) ?? [];
  const [path, returned, ...modifiers] = head.trim().split(/\s+/).reverse();
  if (!path || !returned) fail('Write execution(* Class.method(..)), where * is the return type.');
  if (returned !== '*') fail(`Return types do not exist at run time. Write * in place of ${returned}.`);
  const modifier = modifiers.find((one) => one !== 'public');
  if (modifier) fail(`execution() cannot test for ${modifier}. Remove it.`);

  const dot = path.lastIndexOf('.');
  const isMethod = glob(path.slice(dot + 1), fail);
  const isClass = classPattern(dot < 0 ? '*' : path.slice(0, dot), fail);
  const isCount = parameterPattern(parameters, fail);
  return ({ name, ancestors, parameterCount }) =>
    isMethod(name) &&
    isCount(parameterCount) &&
    ancestors.some(({ definesMethod }, index) => definesMethod && isClass(ancestors.slice(index)));
}

function within(argument: string, fail: Fail): Matcher {
  const isClass = classPattern(argument, fail);
  return (candidate) => isClass(fromImplementation(candidate));
}

function bean(argument: string, fail: Fail): Matcher {
  const isName = glob(argument, fail, /^[^\s()]+$/);
  return ({ beanName }) => isName(beanName);
}

function annotation(argument: string, fail: Fail): Matcher {
  const name = decoratorName(argument, fail);
  return ({ decorators }) => decorators.includes(name);
}

function annotatedClass(argument: string, fail: Fail): Matcher {
  const name = decoratorName(argument, fail);
  return (candidate) => fromImplementation(candidate).some(({ decorators }) => decorators.includes(name));
}

/** The class whose code runs, and its ancestors. */
function fromImplementation({ ancestors }: Candidate): readonly Ancestor[] {
  return ancestors.slice(ancestors.findIndex(({ definesMethod }) => definesMethod));
}

/** Tests a class, which is given with its ancestors. */
function classPattern(pattern: string, fail: Fail): (lineage: readonly Ancestor[]) => boolean {
  // `*..` means any package.
  const simple = pattern.replace(/^\*\.\./, '');
  if (simple.includes('.')) {
    fail(
      `Classes have no package here, so ${pattern} cannot match. Use the class name alone, as in *Service.`,
    );
  }
  const includesSubclasses = simple.endsWith('+');
  const isName = glob(includesSubclasses ? simple.slice(0, -1) : simple, fail);
  return (lineage) => (includesSubclasses ? lineage : lineage.slice(0, 1)).some(({ name }) => isName(name));
}

function parameterPattern(pattern: string, fail: Fail): (count: number) => boolean {
  const parts = pattern.trim() === '' ? [] : pattern.split(',').map((part) => part.trim());
  if (parts.some((part) => part !== '*' && part !== '..'))
    fail('Parameter types do not exist at run time. Write * for one parameter, and .. for any number.');
  const required = parts.filter((part) => part === '*').length;
  return (count) => (parts.includes('..') ? count >= required : count === required);
}

/** A Java annotation is written with its package, and known here by the last part. */
function decoratorName(argument: string, fail: Fail): string {
  const name = /^(?:[\w$]+\.)*([\w$]+)$/.exec(argument)?.[1];
  return name ?? fail("Write the decorator's name without the @, as in @annotation(Audited).");
}

function glob(pattern: string, fail: Fail, valid = /^[\p{ID_Continue}$*]+$/u): (name: string) => boolean {
  if (!valid.test(pattern)) fail(`'${pattern}' is not a name pattern. Use letters, digits and *.`);
  const parts = pattern.split(/\*+/).map((part) => part.replace(/[$.+?^{}|[\]\\]/g, '\\$&'));
  const expression = new RegExp(`^${parts.join('.*')}$`);
  return (name) => expression.test(name);
}
