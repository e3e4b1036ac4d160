import { ConfigurationError } from '../core/errors.js';
import { suggest } from '../core/options.js';
import { constantNames, definedNames, type Constants } from '../core/rule-names.js';
import { admit, type Evaluator } from './scope.js';
import type { Node, NodeOf } from './syntax.js';

type Constant = NodeOf<'constant'>;

const keyOf = ({ typeName, name }: Constant): string => `${typeName}.${name}`;

export function constantProblem(node: Node, own: Constants): string | undefined {
  if (node.type !== 'constant') return undefined;
  const known = own[node.typeName] ? constantNames(own) : [...definedNames.constants];
  if (known.includes(keyOf(node))) return undefined;
  if (known.some((key) => key.startsWith(`${node.typeName}.`)))
    return `There is no constant ${keyOf(node)}. ${suggest(keyOf(node), known)}`;
  return (
    `There is no type ${node.typeName}. Pass { types: { ${node.typeName} } } to the guard, or call defineRuleTypes() ` +
    'before it is declared. Write the constant itself, or call a bean, for a type of Java.'
  );
}

export function constantValue(node: Constant, own: Constants, app: Constants, place = 'A rule'): unknown {
  // A guard's own type hides the whole of the app's type of that name.
  const value = (own[node.typeName] ?? app[node.typeName])?.[node.name];
  if (value !== undefined) return value;
  throw new ConfigurationError(
    `${place} reads ${keyOf(node)}, but this app has no such constant. Add its type to httpSecurity().types(), or to the types of runAs().`,
  );
}

export function compileConstant(node: Constant, own: Constants): Evaluator {
  return (scope) => {
    const value = constantValue(node, own, scope.environment.types);
    return node.asName ? node.name : admit(value, scope);
  };
}
