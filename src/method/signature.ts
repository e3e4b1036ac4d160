import { SourceScanner } from './source-scanner.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** A parameter, or one part of a destructured parameter. */
export interface Binding {
  /** Absent where the value is destructured further. */
  readonly name?: string;
  /** The property or position that it comes from. Absent for a computed key. */
  readonly key: string | number | undefined;
  readonly isRest: boolean;
  readonly parts: readonly Binding[];
  /** The source of its default value. */
  readonly fallback: string | undefined;
}

/** How a method returns its result, which tells whether its guards can wait. */
export type Mode = 'sync' | 'async' | 'asyncGenerator';

export function modeOf(method: Method): Mode {
  const tag: unknown = Reflect.get(method, Symbol.toStringTag);
  if (tag === 'AsyncGeneratorFunction') return 'asyncGenerator';
  return tag === 'AsyncFunction' ? 'async' : 'sync';
}

/** The mode of a method that another decorator has wrapped in a plain function, from the source of its class. */
export function modeInClass(type: unknown, key: string | symbol, isStatic: boolean, wrapper: Method): Mode {
  const isWrapper = /^function\b/.test(sourceOf(wrapper));
  if (!isWrapper || typeof type !== 'function' || typeof key !== 'string') return 'sync';
  const name = key.replace(/[^\w#]/g, '\\$&');
  const heads = [
    ...sourceOf(type).matchAll(new RegExp(`(static\\s+)?\\basync(\\s+|\\s*\\*\\s*)${name}\\s*\\(`, 'g')),
  ];
  const head = heads.find(([, modifier]) => Boolean(modifier) === isStatic);
  if (!head) return 'sync';
  return head[2]?.includes('*') ? 'asyncGenerator' : 'async';
}

export function sourceOf(value: object): string {
  return Function.prototype.toString.call(value);
}

export function parametersOf(method: Method): Binding[] {
  const scanner = new SourceScanner(sourceOf(method));
  scanner.accept('async');
  const head = scanner.takeUntil('(', '=>');
  if (scanner.accept('(')) return bindingsUpTo(')', scanner);
  return [{ name: head || 'async', key: 0, isRest: false, parts: [], fallback: undefined }];
}

function bindingsUpTo(closer: string, scanner: SourceScanner): Binding[] {
  const bindings: Binding[] = [];
  for (let position = 0; scanner.next !== '' && !scanner.accept(closer); position++) {
    if (scanner.accept(',')) continue; // A hole in an array pattern.
    const isRest = scanner.accept('...');
    const target = closer === '}' ? propertyTarget(scanner) : { key: position, ...targetOf(scanner) };
    const fallback = scanner.accept('=') ? scanner.takeUntil(',', closer) : undefined;
    bindings.push({ ...target, isRest, fallback });
    scanner.accept(',');
  }
  return bindings;
}

function targetOf(scanner: SourceScanner): Pick<Binding, 'name' | 'parts'> {
  if (scanner.accept('{')) return { parts: bindingsUpTo('}', scanner) };
  if (scanner.accept('[')) return { parts: bindingsUpTo(']', scanner) };
  return { name: identifier(scanner.takeUntil(',', '=', ')', ']', '}')), parts: [] };
}

function propertyTarget(scanner: SourceScanner): Pick<Binding, 'key' | 'name' | 'parts'> {
  const written = identifier(scanner.takeUntil(':', ',', '=', '}'));
  if (!scanner.accept(':')) return { key: written, name: written, parts: [] };
  const key = /^\[|\\/.test(written) ? undefined : written.replace(/^(['"])(.*)\1$/, '$2');
  return { key, ...targetOf(scanner) };
}

// Bundlers write letters beyond ASCII as escapes.
function identifier(text: string): string {
  return text.replace(/\\u([\da-f]{4})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}
