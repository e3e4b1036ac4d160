import type { Chain } from '../../builder/assemble-chain.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkBeans, type Rule } from '../../expression/rule.js';
import { nodesOf } from '../../expression/syntax.js';
import { tieEnvironment } from '../../method/call-context.js';
import type { Class } from '../../method/decorator-site.js';
import { guardsOfClass } from '../../method/inspect.js';
import type { NestBeans, Wrapper } from './nest-beans.js';

/** Finds a wrong bean in any rule at start-up, and lets guards reach the beans in a job that uses `runAs()`. */
export function wireRules(wrappers: readonly Wrapper[], chains: readonly Chain[], beans: NestBeans): void {
  const withNestBeans = chains.filter(({ environment }) => environment.beans === beans);
  const [first] = withNestBeans;
  for (const rule of withNestBeans.flatMap(({ rules }) => rules.all.map(({ rule }) => rule)))
    checkRule(rule, beans);

  for (const wrapper of wrappers) {
    const type = classOf(wrapper);
    const guards = type ? guardsOfClass(type) : [];
    // Chains that were given other beans are the app's own arrangement.
    if (!first || guards.length === 0) continue;
    if (withNestBeans.length === chains.length) for (const { rule } of guards) checkRule(rule, beans);
    tieEnvironment(wrapper.instance as object, first.environment);
  }
}

/** For a request-scoped provider, Nest keeps a blank instance of its class. */
export function classOf({ instance }: Wrapper): Class | undefined {
  if (typeof instance !== 'object' || instance === null) return undefined;
  const type = (Object.getPrototypeOf(instance) as object | null)?.constructor;
  return typeof type === 'function' && type !== Object ? (type as Class) : undefined;
}

function checkRule(rule: Rule, beans: NestBeans): void {
  for (const node of rule.tree ? nodesOf(rule.tree) : []) {
    if (node.type !== 'bean' || beans.getBean(node.name) != null) continue;
    throw new ConfigurationError(
      `${rule.place} uses @${node.name}, but no module provides it. Add it to a module's providers. ` +
        'A class named DocumentSecurity is @documentSecurity.',
    );
  }
  checkBeans(rule, beans);
}
