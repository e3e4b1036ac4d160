import type { BeanResolver } from '../../core/beans.js';
import { ConfigurationError } from '../../core/errors.js';
import { suggest } from '../../core/options.js';
import { RoleHierarchy } from '../../core/roles.js';
import { checkAppNames, checkBeans, type Rule } from '../../expression/rule.js';
import { nodesOf } from '../../expression/syntax.js';
import { guardsOfClass } from '../../method/inspect.js';
import type { Chain } from '../../builder/assemble-chain.js';
import { selectorOf } from '../../builder/selectors.js';
import { isEager } from '../bean-checks.js';
import type { Definition } from '../definition.js';
import { classOf } from '../lifecycle.js';
import { fits } from '../token.js';
import { followChain } from './bean-environment.js';
import type { BeanLookup } from './bean-lookup.js';
import { PasswordEncoder, SecurityFilterChain, UserDetailsService, WebSecurity } from './tokens.js';

/** Once the singletons exist: rejects a rule that names a missing bean, and a security bean that no chain would use. */
export function checkWiring(context: BeanLookup): void {
  const { definitions } = context;
  const web = context.find(WebSecurity);
  const chains = (web && selectorOf(web)?.chains) ?? [];
  if (web) {
    for (const definition of definitions.filter(isEager)) checkNoticed(definition, context, chains);
    definitions.forEach(checkLazyIsTyped);
  }

  const [first] = chains;
  if (first && chains.every(({ environment }) => environment.rolePrefix === first.environment.rolePrefix))
    followChain(context, first.environment);

  const types = new Set(
    definitions.flatMap((one) =>
      isEager(one) ? [one.type, classOf(context.getBean(one.name))] : [one.type],
    ),
  );
  const rules = [
    ...[...types].flatMap((type) => (type ? guardsOfClass(type) : [])),
    ...chains.flatMap(({ environment, rules }) => (environment.beans === context ? rules.all : [])),
  ].map(({ rule }) => rule);

  const lacksEvaluator =
    chains.length > 0 && chains.every(({ environment }) => !environment.permissionEvaluator);
  const byName = new Map(definitions.map((definition) => [definition.name, definition]));
  for (const rule of rules) {
    checkBeans(rule, inspectorFor(rule, context, byName));
    if (first && chains.length === 1) checkAppNames(rule, first.environment);
    if (lacksEvaluator && asksPermission(rule)) {
      throw new ConfigurationError(
        `${rule.place} uses hasPermission(), but there is no PermissionEvaluator. Put @Provides(PermissionEvaluator) on a bean.`,
      );
    }
  }
}

/** Represents a bean that start-up does not create by its class. */
function inspectorFor(
  rule: Rule,
  context: BeanLookup,
  byName: ReadonlyMap<string, Definition>,
): BeanResolver {
  return {
    hasBean(name) {
      if (byName.has(name)) return true;
      throw new ConfigurationError(
        `${rule.place} uses @${name}, but there is no such bean. ${suggest(name, [...byName.keys()])}`,
      );
    },
    getBean(name) {
      const definition = byName.get(name) as Definition;
      return isEager(definition) ? context.getBean(name) : definition.type?.prototype;
    },
  };
}

function asksPermission({ tree }: Rule): boolean {
  return (tree ? nodesOf(tree) : []).some(
    (node) => node.type === 'function' && node.name === 'hasPermission',
  );
}

// Start-up cannot look at a lazy bean to see whether it is a chain.
function checkLazyIsTyped({ isLazy, provides, place }: Definition): void {
  if (!isLazy || provides.length > 0) return;
  throw new ConfigurationError(
    `${place} is @Lazy, so it must name its type: write @Bean(TheClass) or @Bean(aToken).`,
  );
}

// Without type metadata, a bare @Bean has no type. If it returns a chain, that chain's rules would never apply.
function checkNoticed(
  { name, place, provides, isGiven }: Definition,
  context: BeanLookup,
  chains: readonly Chain[],
): void {
  const bean = context.getBean(name);
  const declared = selectorOf(bean as object)?.chains ?? [];
  const unseen = declared.some((chain) => !chains.includes(chain))
    ? SecurityFilterChain
    : [UserDetailsService, PasswordEncoder, RoleHierarchy].find(
        (type) => fits(bean, type) && !context.has(type),
      );
  if (unseen && !provides.includes(unseen)) {
    throw new ConfigurationError(
      `${place} returns a ${unseen.name}, but does not declare that type. Write @Bean(${unseen.name}) or @Provides(${unseen.name}) there.`,
    );
  }
  if (
    !isGiven &&
    provides.includes(SecurityFilterChain) &&
    declared.some(({ environment }) => environment.beans !== context)
  ) {
    throw new ConfigurationError(
      `The chain of ${place} cannot see this context's beans. Build it from @Inject(HttpSecurity), and do not call beans().`,
    );
  }
}
