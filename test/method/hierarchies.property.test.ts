import { transform } from 'esbuild';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as portcullis from 'portcullis-security';
import { assertProperty } from '../support/property.js';
import { Logged } from './dialects/support.js';
import { Bound, BoundAsGiven, Memoized, SharedCache } from './dialects/wrapping.js';

const ROLES = ['A', 'B', 'C'];
const CALLERS = [ROLES, [], ['A'], ['B'], ['C'], ['A', 'B'], ['A', 'C'], ['B', 'C'], ROLES];

const role = fc.constantFrom(...ROLES);
const wrapper = fc.constantFrom('Memoized', 'Logged', 'SharedCache()', 'Advised');
const method = fc.record({
  stack: fc.array(fc.oneof(role, wrapper), { maxLength: 4 }),
  binding: fc.constantFrom('', '', 'Bound', 'BoundAsGiven'),
  isMixin: fc.constantFrom(false, false, false, true),
});
const hierarchy = fc
  .array(fc.record({ guard: fc.option(role, { freq: 2 }), method: fc.option(method, { freq: 3 }) }), {
    minLength: 1,
    maxLength: 4,
  })
  .filter((classes) => classes.some(({ method }) => method) && !classes.some(breaksOverrides));

/** With or without guards, these bindings hide a later override, or take a later mixin for their own class. */
function breaksOverrides({ method }, index, classes) {
  const later = classes.slice(index + 1).flatMap((one) => one.method ?? []);
  if (method?.binding === 'BoundAsGiven') return later.length > 0;
  return method?.binding === 'Bound' && later.some(({ isMixin }) => isMixin);
}

const rolesOn = (method) =>
  method && !method.isMixin ? method.stack.filter((one) => ROLES.includes(one)) : [];

/** The manual's rules, applied from the base class down. */
function requiredRoles(classes) {
  let [required, classGuard] = [undefined, undefined];
  for (const { guard, method } of classes) {
    classGuard = guard ?? classGuard;
    if (rolesOn(method).length > 0) required = rolesOn(method);
    else if (required) required = [...required, guard];
    else if (method) required = [classGuard];
  }
  return required.filter(Boolean);
}

function sourceOf(classes) {
  const declarations = classes.map(({ guard, method }, index) => {
    const body = `async read(id) { ran(); return 'result ${index}'; }`;
    const names = method ? [method.binding, ...method.stack].filter(Boolean) : [];
    const decorators = names.map((name) => (ROLES.includes(name) ? `@Needs('${name}')` : `@${name}`));
    return `${guard ? `@Needs('${guard}')` : ''}
      class C${index} ${index > 0 ? `extends C${index - 1}` : ''} {
        ${method && !method.isMixin ? `${decorators.join(' ')} ${body}` : ''}
      }
      ${method?.isMixin ? `Object.assign(C${index}.prototype, { ${body} });` : ''}`;
  });
  return `${declarations.join('\n')}\nfound(C${classes.length - 1});`;
}

/** The cases for which the manual asks for `inheritGuards`. */
function needsHelp(classes, isLegacy) {
  const last = classes.findLast(({ method }) => method);
  // Its initializer puts the function on the instance, as a field does.
  if (!isLegacy) return last.method.binding === 'BoundAsGiven' && !classes.at(-1).guard;
  return !classes.some(({ guard }) => guard) && rolesOn(last.method).length === 0;
}

test.each(['standard', 'legacy'])(
  'with %s decorators, exactly the callers with every required role get the result',
  (dialect) =>
    assertProperty(
      fc.asyncProperty(hierarchy, async (classes) => {
        const isLegacy = dialect === 'legacy';
        const tsconfigRaw = { compilerOptions: { experimentalDecorators: isLegacy } };
        const { code } = await transform(sourceOf(classes), { loader: 'ts', target: 'es2022', tsconfigRaw });
        let [Type, runs, checks] = [undefined, 0, []];
        const Needs = (name) => {
          const rule = ({ authentication }) =>
            checks.push(rule) > 0 && [...authentication.authorities].includes(`ROLE_${name}`);
          return portcullis.PreAuthorize(rule);
        };
        const scope = {
          ...{ Bound, BoundAsGiven, Logged, Memoized, SharedCache, Needs },
          Advised: portcullis.Around(({ proceed }) => proceed()),
          ran: () => runs++,
          found: (type) => (Type = type),
        };
        // eslint-disable-next-line no-new-func -- runs the classes that this test has compiled
        new Function(...Object.keys(scope), code)(...Object.values(scope));

        const required = requiredRoles(classes);
        const result = `result ${classes.findLastIndex(({ method }) => method)}`;
        for (let instance = 0; instance < 2; instance++) {
          const object = needsHelp(classes, isLegacy) ? portcullis.inheritGuards(new Type()) : new Type();
          for (const roles of CALLERS) {
            [runs, checks] = [0, []];
            const authorities = roles.map((name) => `ROLE_${name}`);
            const caller = portcullis.createAuthentication({ name: 'ada', authorities });
            const outcome = await portcullis
              .runAs(caller, async () => object.read(1))
              .catch((error) => error.name);
            const isAllowed = required.every((name) => roles.includes(name));
            expect(outcome).toBe(isAllowed ? result : 'AccessDeniedError');
            if (!isAllowed) expect(runs).toBe(0);
            expect(checks.length).toBe(new Set(checks).size);
          }
        }
      }),
      300,
    ),
);
