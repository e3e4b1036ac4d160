import { ConfigurationError } from '../core/errors.js';
import { isClass, type Class } from './annotation.js';

declare const beanType: unique symbol;

/** Represents an interface or any other type that has no class: `new Token<Mailer>('Mailer')`. */
export class Token<T> {
  declare readonly [beanType]: T;
  readonly name: string;
  /** @internal A class that has all of these methods provides the token without saying so. */
  methods: readonly string[] | undefined;

  constructor(name: string) {
    this.name = name;
  }
}

/** What beans are looked up by. A class matches its subclasses too. */
export type BeanType<T = unknown> = Class<T> | Token<T>;

/** How to get the beans that this package supplies, for the message about a missing one. */
export const hints = new WeakMap<BeanType, string>();

export function checkType(place: string, type: unknown): BeanType {
  if (isClass(type) || type instanceof Token) return type;
  throw new ConfigurationError(
    `${place} needs a class or a Token. If two files import each other, write lazy(() => TheClass).`,
  );
}

export function isAssignable(provided: BeanType, wanted: BeanType): boolean {
  if (provided === wanted) return true;
  return !(provided instanceof Token) && fits(provided.prototype, wanted);
}

export function fits(instance: unknown, wanted: BeanType): boolean {
  if (!(wanted instanceof Token)) return instance instanceof wanted;
  if (!wanted.methods || instance === null || instance === undefined) return false;
  return wanted.methods.every((method) => method in Object(instance));
}
