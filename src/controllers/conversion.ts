import type { StandardSchemaV1 } from '@standard-schema/spec';
import { HttpError, type FieldError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { parseBoolean, parseNumber } from '../container/scalars.js';
import { checkSchema, pathOf, plainShape, shapeOf, type Shape } from '../container/schema.js';

const MAX_FIELD_ERRORS = 100;

/** What a piece of the URL is read as. */
export type TextType = StringConstructor | NumberConstructor | BooleanConstructor | StandardSchemaV1;

export type Converted<Type> = Type extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<Type>
  : Type extends NumberConstructor
    ? number
    : Type extends BooleanConstructor
      ? boolean
      : string;

/** What a schema was given, and the top-level field of each of its issues. */
interface Verdict {
  readonly input: unknown;
  readonly refused: readonly (string | undefined)[];
}

/** A 400 with field errors. */
export class InvalidInput extends HttpError {
  // Private, since errors get logged and the input may hold a password.
  readonly #verdict: Verdict | undefined;

  constructor(errors: readonly FieldError[], verdict?: Verdict) {
    super(400, 'The request is not valid.', {
      code: 'ERR_VALIDATION',
      errors: errors.slice(0, MAX_FIELD_ERRORS),
    });
    this.#verdict = verdict;
  }

  get verdict(): Verdict | undefined {
    return this.#verdict;
  }
}

/** An issue with the whole value is reported under `name`. An issue with a part gets `prefix` before its path. */
export function validate(
  schema: StandardSchemaV1,
  input: unknown,
  name: string,
  prefix = '',
): MaybePromise<unknown> {
  return andThen(schema['~standard'].validate(input), (outcome) => {
    if (!outcome.issues) return outcome.value;
    const errors = outcome.issues.map((issue) => ({
      field: issue.path?.length ? prefix + pathOf(issue).join('.') : name,
      message: issue.message,
    }));
    const refused = outcome.issues.map((issue) => pathOf(issue)[0]);
    throw new InvalidInput(errors, { input, refused });
  });
}

type Parser = (text: string) => unknown;

/** How text is read as each type. A parser returns undefined for text that it refuses. */
type Spelling = Readonly<Record<'string' | 'number' | 'boolean', Parser>>;

export const IN_QUERY: Spelling = { string: String, number: parseNumber, boolean: parseBoolean };

/** URL rules see a path as text, so `/users/1.0` must not reach the user whom a rule for `/users/1` protects. */
export const IN_PATH: Spelling = {
  string: String,
  number: exactly(parseNumber),
  boolean: exactly(parseBoolean),
};

function exactly(parse: Parser): Parser {
  return (text) => {
    const value = parse(text);
    return String(value) === text ? value : undefined;
  };
}

const SCALARS = new Map<unknown, { kind: keyof Spelling; message: string }>([
  [String, { kind: 'string', message: 'must be text' }],
  [Number, { kind: 'number', message: 'must be a number' }],
  [Boolean, { kind: 'boolean', message: 'must be true or false' }],
]);

/** Reads one path variable or query parameter. */
export function converterFor(
  place: string,
  name: string,
  type: TextType,
  spelling: Spelling,
): (raw: unknown) => unknown {
  const scalar = SCALARS.get(type);
  if (!scalar) {
    const schema = checkSchema(`${place} takes String, Number or Boolean, or else`, type as StandardSchemaV1);
    const shape = shapeOf(schema);
    return (raw) => validate(schema, fromText(raw, shape, spelling), name, `${name}.`);
  }
  return (raw) => {
    const value = typeof raw === 'string' ? spelling[scalar.kind](raw) : undefined;
    if (value !== undefined) return value;
    const message =
      raw === undefined ? 'is required' : Array.isArray(raw) ? 'must be given once' : scalar.message;
    throw new InvalidInput([{ field: name, message }]);
  };
}

/** Turns text into the numbers, booleans and lists that a schema expects. It leaves the rest for the schema to refuse. */
export function fromText(raw: unknown, declared: Shape, spelling: Spelling): unknown {
  if (raw === undefined) return raw;
  const { type, items = {}, properties = {} } = plainShape(declared);
  if (type === 'array') return [raw].flat().map((item) => fromText(item, items, spelling));
  if (typeof raw === 'string') {
    if (type === 'number' || type === 'integer') return spelling.number(raw) ?? raw;
    return type === 'boolean' ? (spelling.boolean(raw) ?? raw) : raw;
  }
  if (typeof raw !== 'object' || raw === null || Array.isArray(raw)) return raw;
  return Object.fromEntries(
    Object.entries(raw).map(([key, member]) => [key, fromText(member, properties[key] ?? {}, spelling)]),
  );
}
