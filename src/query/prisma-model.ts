import { ConfigurationError } from '../core/errors.js';
import { suggest } from '../core/options.js';
import type { Field, FieldType } from './fields.js';

/** A model of a Prisma client, such as `prisma.document`. */
export interface PrismaModel {
  readonly fields: object;
}

interface FieldRef {
  readonly modelName: string;
  readonly typeName: string;
  readonly isList: boolean;
  readonly isEnum: boolean;
}

const PRISMA_TYPES: Readonly<Record<FieldType, readonly string[]>> = {
  string: ['String', 'enum'],
  uuid: ['String'],
  objectId: ['String'],
  integer: ['Int', 'BigInt'],
  number: ['Float'],
  boolean: ['Boolean'],
  date: ['DateTime'],
};

/** Native types that treat different values as equal, in a way that no added test can undo. */
const LOOSE_TYPE = /@\w+\.(Citext|Char|Inet|Xml|Bit|VarBit|Time|Timetz|Float|UnsignedBigInt)\b/;

const looseTypes = new WeakMap<object, Map<string, string>>();

/** Throws for a field that the model lacks, or stores so that Prisma would return more rows than the rule. */
export function checkPrismaModel(model: PrismaModel, fields: readonly Field[]): void {
  const loose = looseTypesOf(model);
  const refs = model.fields as Readonly<Record<string, FieldRef | undefined>>;
  for (const { name, column, type } of fields) {
    const ref = refs[column];
    if (!ref?.typeName) {
      throw new ConfigurationError(
        `toPrisma(): the model has no field '${column}'. ${suggest(column, Object.keys(refs))}`,
      );
    }
    const stored = (ref.isEnum ? 'enum' : ref.typeName) + (ref.isList ? '[]' : '');
    if (!PRISMA_TYPES[type].includes(stored)) {
      throw new ConfigurationError(
        `toPrisma(): '${name}' is declared as ${type}, but it is ${stored} in the model. Correct its type in fields.`,
      );
    }
    const native = loose.get(`${ref.modelName}.${column}`);
    // Ids of one length fill a char(n) column, so that it adds no padding.
    if (native && !(native === 'Char' && type !== 'string')) {
      throw new ConfigurationError(
        `toPrisma(): '${name}' is @db.${native}, which Prisma does not compare exactly. Use toSql() for this rule.`,
      );
    }
  }
}

// Native types are only in the text of the schema, which the client keeps for its query compiler.
function looseTypesOf(model: PrismaModel): ReadonlyMap<string, string> {
  const config = (model as { $parent?: { _engineConfig?: { inlineSchema?: unknown } } } | null)?.$parent
    ?._engineConfig;
  if (typeof config?.inlineSchema !== 'string' || !model.fields) {
    throw new ConfigurationError(
      'toPrisma() needs a model of a Prisma client, as in { model: prisma.document }.',
    );
  }
  const known = looseTypes.get(config);
  if (known) return known;

  const found = new Map<string, string>();
  let block = '';
  for (const line of config.inlineSchema.split('\n')) {
    const code = line.replace(/"(?:[^"\\]|\\.)*"|\/\/.*/g, '').trim();
    block = /^\w+\s+(\S+?)\s*\{/.exec(code)?.[1] ?? block;
    const native = LOOSE_TYPE.exec(code)?.[1];
    if (native) found.set(`${block}.${code.split(/\s/, 1)[0]}`, native);
  }
  looseTypes.set(config, found);
  return found;
}
