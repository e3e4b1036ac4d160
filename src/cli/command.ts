import { parseArgs, type ParseArgsConfig } from 'node:util';
import type { TerminalOptions } from '../audit/output/terminal.js';
import { PortcullisError } from '../core/errors.js';
import { suggest } from '../core/options.js';

export interface Command {
  readonly summary: string;
  readonly help: string;
  /** Returns the exit code. */
  run(args: string[]): Promise<number> | number;
}

/** The command cannot be carried out. Its message is all that the user needs. */
export class CommandError extends PortcullisError {
  constructor(message: string) {
    super('ERR_COMMAND', message);
  }
}

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<Known extends Options> = ReturnType<typeof parseArgs<{ options: Known; allowPositionals: true }>>;

/** No message repeats a value or a stray argument, which could be a password. */
export function readArguments<const Known extends Options>(
  { help }: Pick<Command, 'help'>,
  args: string[],
  operands: number,
  options: Known,
): Parsed<Known> {
  const refuse = (problem: string): never => {
    throw new CommandError(`${problem}\n${help.split('\n')[0]}`);
  };
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind !== 'option' || Object.hasOwn(options, token.name)) continue;
    const known = Object.keys(options).map((name) => `--${name}`);
    refuse(`There is no option ${token.rawName}. ${suggest(token.rawName, known)}`);
  }
  let parsed: Parsed<Known>;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    return refuse(`${(error as Error).message.split(/\.?\n/)[0]}.`);
  }
  const { length } = parsed.positionals;
  if (length !== operands)
    refuse(length < operands ? 'An argument is missing.' : 'There are too many arguments.');
  return parsed;
}

/** The names of an option that may be repeated, or given as `A,B`. */
export function listOf(values: readonly string[] = []): string[] {
  return values.flatMap((value) => value.split(',').map((name) => name.trim())).filter(Boolean);
}

export function numberOf(option: string, value: string, least: number, most: number): number {
  const number = /^\d+$/.test(value) ? Number(value) : NaN;
  if (number >= least && number <= most) return number;
  throw new CommandError(`${option} must be a whole number from ${least} to ${most}.`);
}

export function terminal(): TerminalOptions {
  const { isTTY, columns } = process.stdout;
  const { FORCE_COLOR = '0' } = process.env;
  return {
    color: isTTY ? process.stdout.hasColors() : !['0', 'false'].includes(FORCE_COLOR),
    width: (isTTY && columns) || Infinity,
  };
}

/** ASCII only, so that neither a terminal nor a shell's redirection can misread it. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, undefined, 2).replace(
    /[^\n -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
