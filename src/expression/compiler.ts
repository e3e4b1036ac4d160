import { andThen } from '../core/maybe-promise.js';
import { matchingNobodyIfAnonymous } from './anonymous-name.js';
import type { Constants } from '../core/rule-names.js';
import { compileConstant } from './constants.js';
import { beanMethod, beanNamed } from './beans.js';
import { fail } from './errors.js';
import { callMethod, readIndex, readProperty } from './members.js';
import { asCondition, OPERATORS } from './operators.js';
import { compilePattern } from './pattern.js';
import { ROOT_NAMES, type RootFunction } from './root.js';
import { admit, ruleContextOf, type Evaluator, type Scope, type VariableReader } from './scope.js';
import { select } from './selection.js';
import { mapInTurn } from './sequence.js';
import type { BinaryOperator, Node, NodeOf } from './syntax.js';

export interface CompilerOptions {
  readonly functions: ReadonlyMap<string, RootFunction>;
  readonly types: Constants;
  /** Wraps the evaluator of each sub-expression, apart from those that run once for each element. */
  readonly observe?: (node: Node, evaluate: Evaluator) => Evaluator;
}

type Step<Value = unknown> = (value: Value, scope: Scope, element: unknown) => unknown;

const PRINCIPAL = ROOT_NAMES.get('principal');

/** Turns a checked tree into closures. They make a promise only once a sub-expression returns one. */
export function compile(node: Node, options: CompilerOptions): Evaluator {
  const evaluate = compileNode(node, options);
  const observed = options.observe?.(node, evaluate) ?? evaluate;
  return node.comparesName ? matchingNobodyIfAnonymous(observed) : observed;
}

function compileNode(node: Node, options: CompilerOptions): Evaluator {
  const part = (child: Node): Evaluator => compile(child, options);

  switch (node.type) {
    case 'literal': {
      const { value } = node;
      return () => value;
    }
    case 'list':
      return all(node.items.map(part));
    case 'root':
      return ruleContextOf;
    case 'element':
      return (scope, element) => admit(element, scope);
    case 'name':
      return ROOT_NAMES.get(node.name) ?? (() => fail(`There is no name '${node.name}'.`));
    case 'variable':
      return variable(node);
    case 'constant':
      return compileConstant(node, options.types);
    case 'bean':
      return (scope) => admit(beanNamed(scope.environment.beans, node.name), scope);
    case 'function': {
      const { prepare } = options.functions.get(node.name) as RootFunction;
      const literals = literalsOf(node.args);
      if (literals) return prepare(literals);
      return after<unknown[]>(all(node.args.map(part)), (args, scope) => prepare(args)(scope));
    }
    case 'property':
      return property(part(node.target), node);
    case 'method':
      return method(node, part);
    case 'index':
      return both(part(node.target), part(node.index), (target, key, scope) =>
        admit(readIndex(target, key), scope),
      );
    case 'selection': {
      const body = compile(node.body, { functions: options.functions, types: options.types });
      return after(part(node.target), (source, scope) =>
        source === null && node.safe ? null : select(source, node.mode, body, scope),
      );
    }
    case 'not':
      return after(part(node.operand), (value) => !asCondition(value));
    case 'negate':
      return after(part(node.operand), (value) => OPERATORS['-'](0, value));
    case 'matches':
      return after(part(node.operand), compilePattern(node.pattern));
    case 'and':
    case 'or':
      return logic(part(node.left), part(node.right), node.type === 'or');
    case 'elvis': {
      const [left, fallback] = [part(node.left), part(node.right)];
      return after(left, (value, scope, element) =>
        value === null || value === '' ? fallback(scope, element) : value,
      );
    }
    case 'binary':
      return binary(part(node.left), part(node.right), node.operator);
    case 'ternary': {
      const [whenTrue, whenFalse] = [part(node.whenTrue), part(node.whenFalse)];
      return after(part(node.condition), (value, scope, element) =>
        (asCondition(value) ? whenTrue : whenFalse)(scope, element),
      );
    }
  }
}

/** The values of the nodes, if all of them are literals. */
export function literalsOf(nodes: readonly Node[]): unknown[] | undefined {
  return nodes.every((node) => node.type === 'literal') ? nodes.map((node) => node.value) : undefined;
}

// A closure in the evaluator itself would cost an allocation on every call, promise or not.
function later<Value>(pending: Promise<Value>, step: Step<Value>, scope: Scope, element: unknown): unknown {
  return pending.then((value) => step(value, scope, element));
}

function after<Value = unknown>(first: Evaluator, step: Step<Value>): Evaluator {
  return (scope, element) => {
    const value = first(scope, element);
    return value instanceof Promise
      ? later(value, step, scope, element)
      : step(value as Value, scope, element);
  };
}

function both(
  left: Evaluator,
  right: Evaluator,
  combine: (left: unknown, right: unknown, scope: Scope) => unknown,
): Evaluator {
  const combineLater = (first: unknown, second: Promise<unknown>, scope: Scope): unknown =>
    second.then((value) => combine(first, value, scope));
  return after(left, (first, scope, element) => {
    const second = right(scope, element);
    return second instanceof Promise ? combineLater(first, second, scope) : combine(first, second, scope);
  });
}

function all(items: readonly Evaluator[]): Evaluator {
  return (scope, element) => mapInTurn(items, (item) => item(scope, element));
}

// Logic, operators and properties make up most rules, so they spell out `after`: V8 inlines no shared closure.

function logic(left: Evaluator, right: Evaluator, decisive: boolean): Evaluator {
  const step: Step = (first, scope, element) =>
    asCondition(first) === decisive ? decisive : andThen(right(scope, element), asCondition);
  return (scope, element) => {
    const first = left(scope, element);
    if (first === decisive) return decisive;
    if (typeof first !== 'boolean')
      return first instanceof Promise ? later(first, step, scope, element) : asCondition(first);
    const second = right(scope, element);
    return typeof second === 'boolean' ? second : andThen(second, asCondition);
  };
}

function binary(left: Evaluator, right: Evaluator, operator: BinaryOperator): Evaluator {
  const operate = OPERATORS[operator];
  const operateLater = (first: unknown, second: Promise<unknown>): unknown =>
    second.then((value) => operate(first, value));
  const step: Step = (first, scope, element) =>
    andThen(right(scope, element), (second) => operate(first, second));
  return (scope, element) => {
    const first = left(scope, element);
    if (first instanceof Promise) return later(first, step, scope, element);
    const second = right(scope, element);
    return second instanceof Promise ? operateLater(first, second) : operate(first, second);
  };
}

function variable({ name, slot }: NodeOf<'variable'>): Evaluator {
  return (scope) => {
    const { readers, variables } = scope;
    if (readers) return admit((readers[slot] as VariableReader)(scope), scope);
    return variables && Object.hasOwn(variables, name) ? admit(variables[name], scope) : null;
  };
}

function property(target: Evaluator, node: NodeOf<'property'>): Evaluator {
  const { safe } = node;
  // V8 looks up a string much faster once it has been a key, than as a slice of the source.
  const [name] = Object.keys({ [node.name]: true }) as [string];
  if (target === PRINCIPAL)
    return (scope) => admit(readProperty(scope.authentication.principal, name), scope);
  const step: Step = (value, scope) =>
    value === null && safe ? null : admit(readProperty(value, name), scope);
  return (scope, element) => {
    const value = target(scope, element);
    if (value instanceof Promise) return later(value, step, scope, element);
    return value === null && safe ? null : admit(readProperty(value, name), scope);
  };
}

function method(node: NodeOf<'method'>, part: (child: Node) => Evaluator): Evaluator {
  const { target, name, safe } = node;
  const args = all(node.args.map(part));
  if (target.type === 'bean') {
    return after<unknown[]>(args, (values, scope) => {
      const bean = beanNamed(scope.environment.beans, target.name);
      return admit(beanMethod(bean, target.name, name).apply(bean, values), scope);
    });
  }
  return after(part(target), (receiver, scope, element) => {
    if (receiver === null && safe) return null;
    return andThen(args(scope, element), (values) =>
      admit(callMethod(receiver, name, values as unknown[]), scope),
    );
  });
}
