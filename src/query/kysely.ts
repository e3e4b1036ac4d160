// Kysely is described by shape, so an app without it needs neither its code nor its types.
import { ConfigurationError } from '../core/errors.js';
import { checkMethods } from '../core/options.js';
import type { Dialect } from './dialects.js';
import type { Sql } from './fragment.js';

/** A Kysely instance or transaction. */
export interface KyselyDatabase {
  selectNoFrom(selection: never): unknown;
}

/** Kysely's `Expression<boolean>`. */
export interface KyselyExpression {
  readonly expressionType: boolean | undefined;
  toOperationNode(): { readonly kind: 'RawNode' };
}

interface ExpressionBuilder {
  val(value: unknown): { as(alias: string): unknown };
}

export function dialectOf(db: KyselyDatabase): Dialect {
  const selection = (builder: ExpressionBuilder): unknown => builder.val(1).as('a');
  const probe = checkMethods('toKysely()', db, ['selectNoFrom']).selectNoFrom(selection as never);
  const { sql } = (probe as { compile(): { sql: string } }).compile();
  if (sql === 'select $1 as "a"') return 'postgres';
  if (sql === 'select ? as "a"') return 'sqlite';
  if (sql === 'select ? as `a`') return 'mysql';
  throw new ConfigurationError('toKysely() works on PostgreSQL, SQLite and MySQL only.');
}

export function kyselyExpression({ fragments, values }: Sql): KyselyExpression {
  const parameters = values.map((value) => ({ kind: 'ValueNode', value }));
  const node = { kind: 'RawNode', sqlFragments: fragments, parameters } as const;
  return { expressionType: undefined, toOperationNode: () => node };
}
