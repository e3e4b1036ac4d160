import ts from 'typescript';
import type { Direction } from './directions.js';
import { ROOT } from './virtual-program.js';

const isOptional = (symbol: ts.Symbol) => Boolean(symbol.flags & ts.SymbolFlags.Optional);
const alternatives = (type: ts.Type) => (type.isUnion() ? type.types : [type]);

/** Lists the ways in which today's type would break a program that was written for the released one. */
export class TypeComparison {
  readonly #seen = new Map<ts.Type, Set<ts.Type>>();

  constructor(private readonly checker: ts.TypeChecker) {}

  *whole(place: string, released: ts.Type, today: ts.Type, direction: Direction): Iterable<string> {
    const fits =
      direction === 'input'
        ? this.checker.isTypeAssignableTo(released, today)
        : this.#serves(released, today);
    if (!fits) {
      yield `${place} was ${this.#print(released)}, and is now ${this.#print(today)}.`;
    }
    yield* this.#removals(place, released, today);
  }

  *byMembers(place: string, released: ts.Type, today: ts.Type, direction: Direction): Iterable<string> {
    const members = released.getProperties().filter(({ name }) => name !== 'prototype');
    const todays = new Map(today.getProperties().map((member) => [member.name, member]));
    const problems: string[] = [];
    for (const member of members) {
      const now = todays.get(member.name);
      if (now)
        problems.push(
          ...this.whole(`${place}.${member.name}`, this.#typeOf(member), this.#typeOf(now), direction),
        );
      else problems.push(`${place}.${member.name} is gone.`);
    }
    for (const now of direction === 'input' ? todays.values() : []) {
      const before = members.find(({ name }) => name === now.name);
      if (!isOptional(now) && (!before || isOptional(before)))
        problems.push(`${place}.${now.name} is now required.`);
    }
    const hasSignatures = released.getCallSignatures().length > 0 || released.getStringIndexType();
    yield* problems.length === 0 && hasSignatures ? this.whole(place, released, today, direction) : problems;
  }

  /** Assignability overlooks a dropped option or trailing parameter, though a call that passes one fails. */
  *#removals(place: string, released: ts.Type, today: ts.Type): Iterable<string> {
    const seen = this.#seen.get(released) ?? new Set();
    if (released === today || seen.has(today)) return;
    this.#seen.set(released, seen.add(today));
    const candidates = alternatives(today);
    for (const type of alternatives(released)) {
      if (this.checker.isArrayType(type)) {
        const element = candidates.find((one) => this.checker.isArrayType(one))?.getNumberIndexType();
        if (element) yield* this.#removals(`${place}[]`, type.getNumberIndexType() as ts.Type, element);
      }
      if (candidates.includes(type)) continue;
      for (const member of type.getProperties().filter(isReleased)) {
        const [now, ...others] = candidates.flatMap((one) => one.getProperty(member.name) ?? []);
        if (!now) yield `${place}.${member.name} is gone.`;
        else if (others.length === 0)
          yield* this.#removals(`${place}.${member.name}`, this.#typeOf(member), this.#typeOf(now));
      }
      const signatures = candidates.flatMap(signaturesOf);
      for (const signature of signaturesOf(type)) yield* this.#removedFromCall(place, signature, signatures);
    }
  }

  *#removedFromCall(place: string, released: ts.Signature, todays: ts.Signature[]): Iterable<string> {
    const fitting = todays.filter(
      ({ parameters, declaration }) =>
        parameters.length >= released.parameters.length || (declaration && ts.hasRestParameter(declaration)),
    );
    if (fitting.length === 0) return yield `${place} takes fewer arguments.`;
    const results = fitting.map((today) => [
      ...released.parameters.flatMap((parameter, index) => [
        ...this.#removals(
          `${place}(${parameter.name})`,
          released.getTypeParameterAtPosition(index),
          today.getTypeParameterAtPosition(index),
        ),
      ]),
      ...this.#removals(`${place}()`, released.getReturnType(), today.getReturnType()),
    ]);
    if (results.every((problems) => problems.length > 0)) yield* results[0] ?? [];
  }

  /** Today's output is assignable to the released one, except that a list of names may have grown. */
  #serves(released: ts.Type, today: ts.Type, depth = 0): boolean {
    if (this.checker.isTypeAssignableTo(today, released)) return true;
    if (depth > 2) return false;
    if (alternatives(today).every((one) => one.isStringLiteral())) {
      return this.checker.isTypeAssignableTo(released, today);
    }
    if (this.checker.isArrayType(released) && this.checker.isArrayType(today)) {
      const [before, now] = [released, today].map((list) => list.getNumberIndexType()) as [ts.Type, ts.Type];
      return this.#serves(before, now, depth + 1);
    }
    const members = released.isUnion() || signaturesOf(released).length > 0 ? [] : released.getProperties();
    return (
      members.length > 0 &&
      members.every((member) => {
        const now = isReleased(member) && today.getProperty(member.name);
        return now && this.#serves(this.#typeOf(member), this.#typeOf(now), depth + 1);
      })
    );
  }

  #typeOf(symbol: ts.Symbol): ts.Type {
    return this.checker.getTypeOfSymbol(symbol);
  }

  #print(type: ts.Type): string {
    return this.checker.typeToString(type, undefined, ts.TypeFormatFlags.InTypeAlias);
  }
}

function signaturesOf(type: ts.Type): ts.Signature[] {
  return [...type.getCallSignatures(), ...type.getConstructSignatures()];
}

function isReleased({ declarations }: ts.Symbol): boolean {
  return declarations?.[0]?.getSourceFile().fileName.startsWith(`${ROOT}/released/`) === true;
}
