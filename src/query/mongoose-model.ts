// Mongoose is described by shape, so an app without it needs neither its code nor its types.
import { ConfigurationError } from '../core/errors.js';
import type { Field, FieldType } from './fields.js';

/** A Mongoose model. */
export interface MongooseModel {
  readonly modelName: string;
  readonly schema: { path(name: string): unknown };
  readonly base: {
    trusted(operators: object): unknown;
    readonly Types: { readonly ObjectId: new (hex: string) => unknown };
  };
}

export interface MongooseSupport {
  readonly hasSetter: (field: Field) => boolean;
  /** Marks operators as the app's own, so that `sanitizeFilter` keeps them. */
  readonly trusted: (operators: object) => unknown;
  readonly objectId: (hex: string) => unknown;
}

const SCHEMA_TYPES: Readonly<Record<FieldType, readonly string[]>> = {
  string: ['String'],
  uuid: ['String', 'UUID'],
  objectId: ['ObjectId', 'String'],
  integer: ['Number', 'Int32', 'BigInt'],
  number: ['Number', 'Double'],
  boolean: ['Boolean'],
  date: ['Date'],
};

/** Throws for a field that the schema lacks, or that Mongoose would cast to another type. */
export function mongooseSupport(model: MongooseModel, fields: readonly Field[]): MongooseSupport {
  if (typeof model?.schema?.path !== 'function' || typeof model.base?.trusted !== 'function') {
    throw new ConfigurationError('toMongo() needs a Mongoose model, as in { model: Document }.');
  }
  for (const field of fields) checkPath(model, field);
  const { base } = model;
  return {
    hasSetter: ({ column }) =>
      Boolean((model.schema.path(column) as { setters?: unknown[] }).setters?.length),
    trusted: (operators) => base.trusted(operators),
    objectId: (hex) => new base.Types.ObjectId(hex),
  };
}

function checkPath({ modelName, schema }: MongooseModel, { name, column, type }: Field): void {
  const typeAt = (path: string): string | undefined =>
    (schema.path(path) as { instance?: string } | undefined)?.instance;
  const steps = column.split('.');
  const isInArray = steps.some((_, index) => typeAt(steps.slice(0, index + 1).join('.')) === 'Array');
  const stored = isInArray ? 'Array' : typeAt(column);
  if (stored === undefined) {
    const fix = column === 'id' ? "Set { column: '_id' } in fields." : 'Correct its column in fields.';
    throw new ConfigurationError(`toMongo(): the schema of ${modelName} has no path '${column}'. ${fix}`);
  }
  if (stored !== 'Mixed' && !SCHEMA_TYPES[type].includes(stored)) {
    throw new ConfigurationError(
      `toMongo(): '${name}' is declared as ${type}, but it is ${stored} in ${modelName}. Correct its type in fields.`,
    );
  }
}
