import { ConfigurationError } from '../core/errors.js';
import { isPlainObject } from '../core/frozen-copy.js';
import { booleanOption, checkOptions, suggest } from '../core/options.js';

const FIELD_TYPES = ['string', 'integer', 'number', 'boolean', 'date', 'uuid', 'objectId'] as const;

/** The type of a field's value, as the rule sees it. */
export type FieldType = (typeof FIELD_TYPES)[number];

/** How one property of `filterObject` is stored. */
export interface FieldOptions {
  type: FieldType;
  /** Defaults to the field's name. A dot qualifies it, as in `documents.owner_id`. */
  column?: string;
  /** Default true. */
  nullable?: boolean;
  /** A document may lack the field altogether, which fails a rule where null would not. */
  optional?: boolean;
}

/** A property of `filterObject`, and where it is stored. */
export interface Field extends Readonly<Required<FieldOptions>> {
  readonly name: string;
}

/** The properties of `filterObject` that a rule may read, by name. */
export type Fields = Readonly<Record<string, FieldType | FieldOptions>>;

export function readFields(fields: Fields): ReadonlyMap<string, Field> {
  if (!isPlainObject(fields) || Object.keys(fields).length === 0) {
    throw new ConfigurationError(
      "queryRule() needs fields, as in { fields: { ownerId: { column: 'owner_id', type: 'integer' } } }.",
    );
  }
  return new Map(Object.entries(fields).map(([name, options]) => [name, readField(name, options)]));
}

function readField(name: string, given: FieldType | FieldOptions): Field {
  const place = `queryRule() fields.${name}`;
  const options = typeof given === 'string' ? { type: given } : given;
  checkOptions(place, options, ['type', 'column', 'nullable', 'optional']);
  const { type, column = name } = options;
  if (!FIELD_TYPES.includes(type)) {
    throw new ConfigurationError(`${place} has no valid type. ${suggest(String(type), FIELD_TYPES)}`);
  }
  // MongoDB would read a name that starts with $ as an operator.
  if (typeof column !== 'string' || !column.split('.').every((part) => /^(?!\$)\P{Cc}+$/u.test(part))) {
    throw new ConfigurationError(`${place} needs a column such as 'owner_id' or 'documents.owner_id'.`);
  }
  return Object.freeze({
    name,
    type,
    column,
    nullable: booleanOption(`${place}.nullable`, options.nullable, true),
    optional: booleanOption(`${place}.optional`, options.optional),
  });
}
