import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  compileExpression,
  ExpressionEvaluationError,
  ExpressionSyntaxError,
} from 'portcullis-security/expression';
import { createEnvironment } from '../../src/core/environment.js';
import { decide, outcomeOf } from '../../src/expression/authorize.js';
import { createScope } from '../../src/expression/scope.js';
import { assertProperty } from '../support/property.js';
import { ada, evaluate, ruleOf, watchWarnings } from './support.js';

watchWarnings();

const { cases } = JSON.parse(readFileSync(new URL('../fixtures/expressions.json', import.meta.url), 'utf8'));
const words = (text) => fc.constantFrom(...text.split(' '));
const template = (strings, ...parts) => fc.tuple(...parts).map((values) => String.raw(strings, ...values));

const token = words(
  `( ) { } [ ] .?[ .![ .^[ .$[ . ?. ?: ? : , # @ ' " 'a' '[a' 1 0x 1e999 99999999999999999999 1L - + / ! == = < and not ` +
    'matches between null #this #root #a T new hasRole hasAnyRole hasIpAddress hasPermission principal constructor __proto__',
);
const damaged = fc
  .tuple(fc.constantFrom(...cases.map((one) => one.expression)), fc.nat(80), fc.nat(3), token)
  .map(([source, at, cut, inserted]) => source.slice(0, at) + inserted + source.slice(at + cut));
const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.array(token).map((tokens) => tokens.join(' ')),
  damaged,
);

test('the parser only ever throws its own error, and points into the source', () => {
  const property = fc.property(anyText, (source) => {
    for (const compile of [compileExpression, ruleOf]) {
      try {
        compile(source);
      } catch (error) {
        if (!(error instanceof ExpressionSyntaxError)) throw error;
        expect(error.position).toBeLessThanOrEqual(source.length);
      }
    }
  });
  assertProperty(property, 3000);
});

const { source } = fc.letrec((tie) => {
  const [any, variable] = [tie('source'), words('#a #b')];
  const target = fc.oneof(variable, template`(${any})`);
  const method = words(
    'contains containsAll get equals indexOf containsKey push add delete set fill splice setTime',
  );
  return {
    source: fc.oneof(
      { maxDepth: 3 },
      words("#a #b 0 1 'a' true null #root.principal.id"),
      template`(${any} ${words('== != < + - * / % and or ?: between')} ${any})`,
      template`${target}${words('.a ?.b .length .empty .size() .values() .keySet() .getA() .toString() .pop() .sort() .reverse() .clear()')}`,
      template`${target}.${method}(${any})`,
      template`${target}[${any}]`,
      template`${target}.${words('? ! ^ $')}[${words('#this a key #this.clear()')} ${words('== ?:')} ${any}]`,
      template`{${any}, ${any}}`,
      template`(${words('not -')} ${any})`,
      template`(${any} ? ${any} : ${any})`,
    ),
  };
});
const value = fc.anything({
  key: words('a b length'),
  maxDepth: 2,
  withSet: true,
  withMap: true,
  withDate: true,
  withBigInt: true,
});
const variables = fc.record({ a: value, b: value }, { noNullPrototype: true });

test('evaluation changes no input, and only ever throws its own error', () => {
  const property = fc.property(source, variables, (text, bound) => {
    const before = fc.stringify(bound);
    try {
      evaluate(text, bound);
    } catch (error) {
      if (!(error instanceof ExpressionEvaluationError)) throw error;
    }
    expect(fc.stringify(bound)).toBe(before);
  });
  assertProperty(property, 3000);
});

test('an explained decision is the same decision, and a rule that is refused would have failed', () => {
  const environment = createEnvironment({});
  const property = fc.property(source, variables, (text, bound) => {
    const [whole, input] = [`(${text}) != #b`, { variables: bound }];
    let rule;
    try {
      rule = ruleOf(whole);
    } catch (error) {
      expect(error.message).toContain('can never succeed');
      expect(() => evaluate(whole, bound)).toThrow(ExpressionEvaluationError);
      return;
    }
    const granted = outcomeOf(rule, createScope(ada, environment, input)) === true;
    expect(decide(rule, { authentication: ada, environment }, input).granted).toBe(granted);
  });
  assertProperty(property, 800);
});

test('== is symmetric, and != is its negation', () => {
  const expression = compileExpression('(#a == #b) == (#b == #a) and (#a == #b) != (#a != #b)');
  assertProperty(
    fc.property(variables, (bound) => expression.evaluate({ variables: bound })),
    1000,
  );
});

test('matches agrees with RegExp', () => {
  const { pattern } = fc.letrec((tie) => ({
    pattern: fc.oneof(
      { maxDepth: 3 },
      words('a b . \\w \\W [ab] [^a] 😀 ^ $ \\b () a* b? .+'),
      template`${tie('pattern')}${tie('pattern')}`,
      template`${tie('pattern')}|${tie('pattern')}`,
      template`(${tie('pattern')})${words('* + ? *? {0} {2} {1,} {0,2} {1,2}?')}`,
    ),
  }));
  const texts = fc.array(fc.string({ unit: words('a b - 😀 \n'), maxLength: 4 }), { minLength: 10 });
  const property = fc.property(pattern, texts, (body, samples) => {
    const regExp = new RegExp(`^(?:${body})$`, 'u');
    expect(evaluate(`#samples.![#this matches '${body}']`, { samples })).toEqual(
      samples.map((text) => regExp.test(text)),
    );
  });
  assertProperty(property, 1000);
});
