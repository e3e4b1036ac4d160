import { ConfigurationError } from '../core/errors.js';
import { booleanOption, checkOptions, countOption } from '../core/options.js';
import type { Condition } from './condition.js';
import { DIALECTS, type Dialect } from './dialects.js';
import { drizzleExpression, type DrizzleSql } from './drizzle.js';
import type { Field } from './fields.js';
import { dialectOf, kyselyExpression, type KyselyDatabase, type KyselyExpression } from './kysely.js';
import { mongoFilter, type MongoOptions } from './mongo.js';
import { prismaWhere, type PrismaOptions } from './prisma.js';
import { sqlOf } from './sql.js';

export interface SqlOptions {
  /** The number of the first `$n` on PostgreSQL, if your own parameters come first. Default 1. */
  firstParameter?: number;
}

export interface SqlCondition {
  /** Safe to join to other conditions with `and`. It contains no values. */
  text: string;
  values: unknown[];
}

/** The rows that one caller may see, as a condition for each database client. */
export class QueryFilter {
  /** The condition as a tree, for an adapter of your own. */
  readonly condition: Condition;
  readonly #fields: readonly Field[];

  /** @internal */
  constructor(condition: Condition, fields: readonly Field[]) {
    this.condition = condition;
    this.#fields = fields;
  }

  /** Returns an expression for Kysely's `where()`. `db` only tells the dialect. */
  toKysely(db: KyselyDatabase): KyselyExpression {
    return kyselyExpression(sqlOf(this.condition, DIALECTS[dialectOf(db)]));
  }

  /**
   * Returns an expression for Drizzle's `where()`.
   *
   * @example
   * import { sql } from 'drizzle-orm';
   * db.select().from(documents).where(filter.toDrizzle(documents, sql));
   */
  toDrizzle<Expression>(table: object, sql: DrizzleSql<Expression>): Expression {
    return drizzleExpression(this.condition, this.#fields, table, sql);
  }

  /** Returns SQL text with placeholders, and the values for them. */
  toSql(dialect: Dialect, options: SqlOptions = {}): SqlCondition {
    checkDialect('toSql()', dialect);
    checkOptions('toSql()', options, ['firstParameter']);
    const first = countOption('toSql() firstParameter', options.firstParameter, 1);
    const { fragments, values } = sqlOf(this.condition, DIALECTS[dialect]);
    const placeholder = (index: number): string => (dialect === 'postgres' ? `$${first + index}` : '?');
    return { text: fragments.reduce((text, next, index) => text + placeholder(index - 1) + next), values };
  }

  /**
   * Returns a Prisma `where` object.
   *
   * @example
   * prisma.document.findMany({ where: filter.toPrisma('postgres', { model: prisma.document }) });
   */
  toPrisma(dialect: Dialect, options: PrismaOptions = {}): Record<string, unknown> {
    checkDialect('toPrisma()', dialect);
    checkOptions('toPrisma()', options, ['model', 'binaryCollation']);
    booleanOption('toPrisma() binaryCollation', options.binaryCollation);
    return prismaWhere(this.condition, dialect, this.#fields, options);
  }

  /**
   * Returns a filter for Mongoose or the MongoDB driver.
   *
   * @example
   * Document.find(filter.toMongo({ model: Document }));
   */
  toMongo(options: MongoOptions = {}): Record<string, unknown> {
    checkOptions('toMongo()', options, ['model', 'objectId']);
    return mongoFilter(this.condition, this.#fields, options);
  }
}

function checkDialect(place: string, dialect: Dialect): void {
  if (!Object.hasOwn(DIALECTS, dialect))
    throw new ConfigurationError(`${place} takes 'mysql', 'postgres' or 'sqlite'.`);
}
