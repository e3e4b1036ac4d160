import { suggest } from '../core/options.js';
import { outcomeOf } from '../expression/authorize.js';
import { compile } from '../expression/compiler.js';
import { ExpressionEvaluationError, ExpressionSyntaxError } from '../expression/errors.js';
import type { Rule } from '../expression/rule.js';
import type { Scope } from '../expression/scope.js';
import { nodesOf, type Node, type NodeOf } from '../expression/syntax.js';
import { equalsAny, hasText, isAmong, isBetween, isOrdered, isTrue } from './comparisons.js';
import { NONE, type TextMatch } from './condition.js';
import type { Field, FieldType } from './fields.js';
import { choice, FAILED, FALSE, negation, TRUE, type Verdict } from './verdict.js';

/** Evaluates what does not depend on the row, and returns the rest as conditions. */
export type Plan = (scope: Scope) => Promise<Verdict>;

const MIRRORED = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;
const ORDERED_TYPES: readonly FieldType[] = ['integer', 'number', 'date'];
const TEXT_MATCHES: readonly string[] = ['startsWith', 'endsWith', 'contains'] satisfies TextMatch[];

const isRow = (node: Node): boolean => node.type === 'name' && node.name === 'filterObject';
// `#root` carries the row to whatever it is given to.
const readsRow = (node: Node): boolean => nodesOf(node).some((part) => isRow(part) || part.type === 'root');

function always(verdict: Verdict): Plan {
  return () => Promise.resolve(verdict);
}

function negated(plan: Plan): Plan {
  return async (scope) => negation(await plan(scope));
}

/** A branch that the test leaves no row for is not evaluated, so its beans are not called. */
function branching(test: Plan, yes: Plan, no: Plan): Plan {
  return async (scope) => {
    const verdict = await test(scope);
    return choice(
      verdict,
      verdict.whenTrue === NONE ? FALSE : await yes(scope),
      verdict.whenFalse === NONE ? FALSE : await no(scope),
    );
  };
}

/** Walks a rule once, when it is declared, and rejects what no query can express. */
export class Planner {
  readonly #rule: Rule;
  readonly #fields: ReadonlyMap<string, Field>;

  constructor(rule: Rule, fields: ReadonlyMap<string, Field>) {
    this.#rule = rule;
    this.#fields = fields;
  }

  plan(node: Node): Plan {
    if (!readsRow(node)) {
      return this.#withValue(node, (value) => (value === true ? TRUE : value === false ? FALSE : FAILED));
    }
    switch (node.type) {
      case 'not':
        return negated(this.plan(node.operand));
      case 'and':
        return branching(this.plan(node.left), this.plan(node.right), always(FALSE));
      case 'or':
        return branching(this.plan(node.left), always(TRUE), this.plan(node.right));
      case 'ternary':
        return branching(this.plan(node.condition), this.plan(node.whenTrue), this.plan(node.whenFalse));
      case 'binary':
        return this.#comparison(node);
      case 'method':
        return this.#method(node);
      default:
        return always(isTrue(this.#field(node, ['boolean'])));
    }
  }

  #comparison(node: NodeOf<'binary'>): Plan {
    const { operator, left, right } = node;
    const [subject, other] = readsRow(left) ? [left, right] : [right, left];
    switch (operator) {
      case '==':
      case '!=': {
        const field = this.#field(subject);
        const plan = this.#withValue(other, (value) => equalsAny(field, [value]));
        return operator === '==' ? plan : negated(plan);
      }
      case '<':
      case '<=':
      case '>':
      case '>=': {
        const field = this.#field(subject, ORDERED_TYPES);
        const ordering = subject === left ? operator : MIRRORED[operator];
        return this.#withValue(other, (bound) => isOrdered(field, ordering, bound));
      }
      case 'between': {
        if (subject === right) this.#refuse(right, "A query takes no field after 'between'. Use <= and >=.");
        const field = this.#field(left, ORDERED_TYPES);
        return this.#withValue(right, (range) => isBetween(field, range));
      }
      default:
        return this.#refuseShape(node);
    }
  }

  #method(node: NodeOf<'method'>): Plan {
    const { target, name, args } = node;
    const argument = args.length === 1 ? args[0] : undefined;
    if (argument && readsRow(target) && TEXT_MATCHES.includes(name)) {
      const field = this.#field(target, ['string']);
      return this.#withValue(argument, (part) => hasText(field, name as TextMatch, part));
    }
    const isText = target.type === 'literal' && typeof target.value === 'string';
    if (argument && name === 'contains' && target.type !== 'bean' && !isText) {
      const field = this.#field(argument);
      return this.#withValue(target, (list) => isAmong(field, list));
    }
    return this.#refuseShape(node);
  }

  #withValue(node: Node, conclude: (value: unknown) => Verdict): Plan {
    if (readsRow(node))
      this.#refuse(node, 'A query compares a field only with a value that is the same for every row.');
    const part: Rule = { ...this.#rule, evaluate: compile(node, this.#rule) };
    return async (scope) => {
      const value = await outcomeOf(part, scope);
      return value instanceof ExpressionEvaluationError ? FAILED : conclude(value);
    };
  }

  #field(node: Node, types?: readonly FieldType[]): Field {
    const steps: NodeOf<'property'>[] = [];
    let origin = node;
    for (; origin.type === 'property'; origin = origin.target) steps.unshift(origin);
    if (!isRow(origin) || steps.length === 0) this.#refuseShape(node);

    const name = steps.map((step) => step.name).join('.');
    const field = this.#fields.get(name);
    if (!field) this.#refuse(node, `'${name}' is not in fields. ${suggest(name, [...this.#fields.keys()])}`);
    if (types && !types.includes(field.type)) {
      this.#refuse(
        node,
        `'${name}' has the type ${field.type}, and a query needs ${types.join(' or ')} here.`,
      );
    }
    // `.id` fails if the owner is null, and returns null if the id is. One column cannot tell which it was.
    if (field.nullable && steps.slice(1).some((step) => !step.safe)) {
      const safe = name.replaceAll('.', '?.');
      this.#refuse(node, `'${name}' may be null. Write filterObject.${safe}, or declare it nullable: false.`);
    }
    return field;
  }

  #refuseShape(node: Node): never {
    this.#refuse(
      node,
      'This cannot become a query. Compare a field of filterObject with a value, or have a bean list what is ' +
        'allowed, as in @teams.idsOf(principal).contains(filterObject.teamId).',
    );
  }

  #refuse(node: Node, problem: string): never {
    throw new ExpressionSyntaxError(`${this.#rule.place}: ${problem}`, this.#rule.source, node.start);
  }
}
