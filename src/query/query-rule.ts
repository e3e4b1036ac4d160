import { decidingContext } from '../core/context.js';
import { ConfigurationError } from '../core/errors.js';
import { checkOptions } from '../core/options.js';
import { readFunctions, type ExpressionTypes } from '../core/rule-names.js';
import { authorize } from '../expression/authorize.js';
import { compileRule, type ExpressionFunctions, type RuleContext } from '../expression/rule.js';
import { createScope } from '../expression/scope.js';
import type { Node } from '../expression/syntax.js';
import { checkSize } from './condition.js';
import { readFields, type Fields } from './fields.js';
import { Planner } from './planner.js';
import { QueryFilter } from './query-filter.js';

const PLACE = 'queryRule()';

/** What a query rule may read. */
export interface QueryRuleOptions {
  /** Each property of `filterObject` that the rule may read: its type, or its type and column. */
  fields: Fields;
  /** Your own functions, for the parts of the rule that do not read the row. */
  functions?: ExpressionFunctions;
  /** Constants for `T(...)`. */
  types?: ExpressionTypes;
}

/** A rule about `filterObject` that a database can apply. */
export interface QueryRule {
  readonly source: string;
  /** Returns the database condition for the current caller. Pass every `#variable` that it reads. */
  filter(variables?: Readonly<Record<string, unknown>>): Promise<QueryFilter>;
}

/**
 * Declares a rule that selects, in the database, the rows that `@PostFilter` would keep.
 *
 * @example
 * const readable = queryRule('filterObject.ownerId == principal.id', { fields: { ownerId: 'integer' } });
 * const filter = await readable.filter();
 * db.selectFrom('documents').selectAll().where(filter.toKysely(db));
 */
export function queryRule(source: string, options: QueryRuleOptions): QueryRule {
  if (typeof source !== 'string') {
    throw new ConfigurationError(`${PLACE} needs an expression. A predicate cannot become a query.`);
  }
  checkOptions(PLACE, options, ['fields', 'functions', 'types']);
  const fields = readFields(options.fields);
  const functions = withoutCall(readFunctions(options.functions));
  const rule = compileRule(source, {
    place: PLACE,
    names: ['filterObject'],
    functions,
    types: options.types,
  });
  const plan = new Planner(rule, fields).plan(rule.tree as Node);

  return {
    source,
    async filter(variables = {}) {
      const context = decidingContext();
      if (!context) return (await authorize(rule, context, {})) as never;
      const missing = rule.variables.find((name) => !Object.hasOwn(variables, name));
      if (missing)
        throw new ConfigurationError(`A query rule reads #${missing}. Call filter({ ${missing} }).`);

      const environment = { ...context.environment, functions: withoutCall(context.environment.functions) };
      const { whenTrue } = await plan(createScope(context.authentication, environment, { variables }));
      checkSize(whenTrue);
      return new QueryFilter(whenTrue, [...fields.values()]);
    },
  };
}

/** A function that looked for the row or the call and found nothing would answer differently than in memory. */
function withoutCall(functions: ExpressionFunctions): ExpressionFunctions {
  const entries = Object.entries(functions).map(([name, call]) => {
    const blind = (context: RuleContext, ...args: never[]): unknown => {
      for (const property of ['filterObject', 'target', 'args']) {
        Object.defineProperty(context, property, {
          get() {
            throw new ConfigurationError(`${name}() reads ${property}, which a query does not have.`);
          },
        });
      }
      return call(context, ...args);
    };
    return [name, blind] as const;
  });
  return readFunctions(Object.fromEntries(entries));
}
