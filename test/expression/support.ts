import { vi } from 'vitest';
import { createAuthentication, runAs, withGuards } from '../../src/index.js';
import { compileExpression } from '../../src/expression/index.js';
import { compileRule } from '../../src/expression/rule.js';

export const ada = createAuthentication({
  name: 'ada',
  authorities: ['ROLE_USER', 'ROLE_EDITOR', 'doc:read'],
  principal: { id: 7, username: 'ada' },
});

export const evaluate = (source, variables = {}, input = {}) =>
  compileExpression(source).evaluate({ authentication: ada, variables, ...input });

/** Compiles as a guard does, with the checks that it makes at start-up. */
export const ruleOf = (source, options = {}) => compileRule(source, { place: 'Docs.read', ...options });

/** Whether a guard lets the call through. Any error but a denial is thrown. */
export function allows(guard, caller = ada, environment, ...args) {
  const method = withGuards((_value) => true, guard);
  try {
    return runAs(caller, () => method(...args), environment);
  } catch (error) {
    if (error.status === 403) return false;
    throw error;
  }
}

/** Returns a function that lists the codes of the warnings so far. */
export function watchWarnings() {
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  return () => emit.mock.calls.map(([, { code }]) => code);
}
