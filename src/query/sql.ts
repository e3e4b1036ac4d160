import type { Condition, FieldTest } from './condition.js';
import type { DialectSyntax, TypeSyntax } from './dialects.js';
import type { Field } from './fields.js';
import { group, sql, Sql } from './fragment.js';

/** A field's column, and how its values are compared. */
export interface StoredColumn extends TypeSyntax {
  readonly column: Sql;
}

export function sqlOf(
  condition: Condition,
  syntax: DialectSyntax,
  columnOf = (field: Field): StoredColumn => quotedColumn(field, syntax),
): Sql {
  if ('field' in condition) return testOf(condition, columnOf(condition.field), syntax);
  if (!('conditions' in condition)) return condition.type === 'all' ? sql`1 = 1` : sql`1 = 0`;
  const parts = condition.conditions.map((part) => sqlOf(part, syntax, columnOf));
  return group(parts, ` ${condition.type} `);
}

function quotedColumn({ column, type }: Field, { quote, types }: DialectSyntax): StoredColumn {
  const names = column.split('.').map((name) => quote + name.replaceAll(quote, quote + quote) + quote);
  return { ...types[type], column: new Sql(names.join('.')) };
}

function testOf(test: FieldTest, stored: StoredColumn, { matches }: DialectSyntax): Sql {
  const { column, exact, indexed, valid, intact, fits, parameter = (value) => value } = stored;
  const subject = exact?.(column) ?? column;
  const all = (...parts: (Sql | undefined)[]): Sql => {
    const needed = [fits?.(column), ...parts].filter((part) => part !== undefined);
    return needed.length > 1 ? group(needed, ' and ') : (needed[0] as Sql);
  };

  switch (test.type) {
    case 'null':
      return sql`${column} is null`;
    case 'notNull':
      return sql`${column} is not null`;
    case 'in':
      return all(
        indexed && isListed(indexed(column), test.values),
        isListed(subject, test.values.map(parameter)),
      );
    case 'notIn': {
      const values = test.values.map(parameter);
      const differs = values.length > 1 ? sql`not in ${group(values, ', ')}` : sql`<> ${values[0]}`;
      return all(intact?.(column), sql`${subject} ${differs}`);
    }
    case 'startsWith':
    case 'endsWith':
    case 'contains': {
      const match = matches[test.type](subject, parameter(test.value));
      return all(valid?.(column), intact?.(column), test.negated ? sql`not (${match})` : match);
    }
    default:
      return all(valid?.(column), sql`${subject} ${new Sql(test.type)} ${parameter(test.value)}`);
  }
}

function isListed(subject: Sql, values: readonly unknown[]): Sql {
  return values.length > 1 ? sql`${subject} in ${group(values, ', ')}` : sql`${subject} = ${values[0]}`;
}
