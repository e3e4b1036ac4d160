export type { Condition } from './condition.js';
export type { Field, FieldOptions, Fields, FieldType } from './fields.js';
export { raiseSqliteBindLimit } from './prisma-bind-limit.js';
export type { QueryFilter } from './query-filter.js';
export { queryRule } from './query-rule.js';
export type { QueryRule, QueryRuleOptions } from './query-rule.js';
