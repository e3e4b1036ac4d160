import { inspect } from 'node:util';
import fc from 'fast-check';
import { createAuthentication, PostFilter, runAs, withGuards } from 'portcullis-security';
import { queryRule } from 'portcullis-security/query';
import { expect } from 'vitest';

export function user(principal = { id: 7 }, ...authorities) {
  return createAuthentication({ name: 'ada', authorities, principal });
}

/** The filter that a rule leaves for one caller. */
export function filterOf(rule, { variables, caller = user(), environment } = {}) {
  return runAs(caller, () => rule.filter(variables), environment);
}

/** The ids of the rows that `@PostFilter` keeps. */
export async function idsKept(source, rows, { variables = {}, caller = user(), environment } = {}) {
  const list = withGuards(async () => rows, PostFilter(source, { params: Object.keys(variables) }));
  const kept = await runAs(caller, () => list(...Object.values(variables)), environment);
  return kept.map((row) => row.id);
}

export const idsOf = (rows) => rows.map((row) => row.id);

/** Each comparison of `filterObject.x` with `#v` that a type allows, and its negation. */
function comparisonsOf(type) {
  const orderings = ['== #v', '< #v', '<= #v', '> #v', '>= #v'];
  const operators =
    { string: ['== #v', '.startsWith(#v)'], uuid: ['== #v'], objectId: ['== #v'] }[type] ?? orderings;
  return operators.flatMap((rest) => [`filterObject.x ${rest}`, `!(filterObject.x ${rest})`]);
}

/** For each comparison and value: the ids that `find` returns for its filter, and those that `@PostFilter` keeps. */
async function* compareAll({ type, column = 'x', values, rows, sources = comparisonsOf(type) }, find) {
  for (const source of sources) {
    for (const v of values) {
      const call = { variables: { v } };
      const filter = await filterOf(queryRule(source, { fields: { x: { type, column } } }), call);
      const seen = rows.map((row) => ({ id: row.id, x: row[column] }));
      yield {
        found: await find(filter),
        kept: await idsKept(source, seen, call),
        label: `${source} with ${inspect(v)}`,
      };
    }
  }
}

export async function expectSameRows(column, find) {
  for await (const { found, kept, label } of compareAll(column, find)) expect(found, label).toEqual(kept);
}

/** For data that a client cannot compare exactly: the query may miss a row, but it finds some and adds none. */
export async function expectNoExtraRows(column, find) {
  let count = 0;
  for await (const { found, kept, label } of compareAll(column, find)) {
    expect(
      found.filter((id) => !kept.includes(id)),
      label,
    ).toEqual([]);
    count += found.length;
  }
  expect(count).toBeGreaterThan(0);
}

/** Discards a generated case that a client refuses for a documented reason. */
export function unlessRefused(reason, translate) {
  try {
    return translate();
  } catch (error) {
    fc.pre(!reason.test(error.cause?.message ?? error.message));
    throw error;
  }
}
