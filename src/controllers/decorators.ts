import type { Request, Response } from 'express';
import { Annotation, isClass, type Class, type OnClass, type OnMethod } from '../container/annotation.js';
import { stereotype, type Stereotype } from '../container/stereotypes.js';
import { ConfigurationError } from '../core/errors.js';
import { expectPathVariables } from '../method/path-variables.js';
import { Argument, type ArgumentSource } from './arguments.js';

export type Verb = 'get' | 'post' | 'put' | 'patch' | 'delete';

export interface Mapping {
  readonly verb: Verb;
  readonly path: string;
  readonly sources: readonly ArgumentSource[];
}

export const mappings = new Annotation<Mapping>();
export const statuses = new Annotation<number>();
export const handledErrors = new Annotation<readonly Class[]>();

/** A bean whose mapped methods handle requests below this path. */
export const RestController: ((path?: string) => OnClass) & OnClass = stereotype(
  '@RestController',
  (basePath = '') => ({ basePath }),
);

/** A bean whose `@ExceptionHandler` methods serve every controller. */
export const ControllerAdvice: Stereotype = stereotype('@ControllerAdvice', (name) => ({
  name,
  isAdvice: true,
}));

type Values<Given extends readonly unknown[]> = {
  -readonly [At in keyof Given]: Given[At] extends Argument<infer T> ? T : never;
};

/** Takes a path, which may be left out, and then what the method receives, in order. */
export interface MappingDecorator {
  <const Given extends readonly Argument<unknown>[]>(
    path: string,
    ...args: Given
  ): OnMethod<(...args: Values<Given>) => unknown>;
  <const Given extends readonly Argument<unknown>[]>(
    ...args: Given
  ): OnMethod<(...args: Values<Given>) => unknown>;
}

function mapping(name: string, verb: Verb): MappingDecorator {
  return ((...given: unknown[]) => {
    const [path, ...args] = typeof given[0] === 'string' ? given : ['', ...given];
    if (!args.every((argument) => argument instanceof Argument)) {
      throw new ConfigurationError(
        `${name} takes a path, then the method's arguments: ${name}('/:id', pathVariable('id')). With neither, write ${name}().`,
      );
    }
    const sources = args.map(({ source }) => source);
    if (sources.filter(({ kind }) => kind === 'body').length > 1)
      throw new ConfigurationError(`${name} takes requestBody() only once.`);
    const variables = sources.flatMap((source) => source.name ?? []);
    if (new Set(variables).size < variables.length)
      throw new ConfigurationError(`${name} takes each pathVariable() only once.`);

    const value = { verb, path: path as string, sources };
    const record = mappings.decorator<(...site: unknown[]) => void>(name, ['method'], value);
    const allowPathVariables = expectPathVariables(name);
    return (...site: unknown[]): void => {
      record(...site);
      allowPathVariables(...site);
    };
  }) as MappingDecorator;
}

/** Maps GET and HEAD requests to a method. Pass an optional path, and then one argument for each parameter. */
export const GetMapping: MappingDecorator = mapping('@GetMapping', 'get');
/** Maps POST requests to a method. Its arguments are those of `@GetMapping`. */
export const PostMapping: MappingDecorator = mapping('@PostMapping', 'post');
/** Maps PUT requests to a method. Its arguments are those of `@GetMapping`. */
export const PutMapping: MappingDecorator = mapping('@PutMapping', 'put');
/** Maps PATCH requests to a method. Its arguments are those of `@GetMapping`. */
export const PatchMapping: MappingDecorator = mapping('@PatchMapping', 'patch');
/** Maps DELETE requests to a method. Its arguments are those of `@GetMapping`. */
export const DeleteMapping: MappingDecorator = mapping('@DeleteMapping', 'delete');

/** Sets the response status of a mapped method or an exception handler. */
export function ResponseStatus(status: number): OnMethod {
  if (!Number.isInteger(status) || status < 200 || status > 599)
    throw new ConfigurationError('@ResponseStatus needs a number from 200 to 599.');
  return statuses.decorator('@ResponseStatus', ['method'], status);
}

/** Handles errors of these classes. A denial reaches only a handler that names its class. */
export function ExceptionHandler<Types extends [Class<Error>, ...Class<Error>[]]>(
  ...types: Types
): OnMethod<(error: InstanceType<Types[number]>, req: Request, res: Response) => unknown> {
  if (types.length === 0 || !types.every(isClass))
    throw new ConfigurationError('@ExceptionHandler takes error classes, as in @ExceptionHandler(Error).');
  return handledErrors.decorator('@ExceptionHandler', ['method'], types);
}
