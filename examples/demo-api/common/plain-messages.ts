import type { z } from 'zod';

const TYPES: Partial<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object',
};

/** Replaces Zod's own text. Each message follows the name of its field, as in "price: must be a number". */
export function plainMessage(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      return issue.input === undefined ? 'is required' : `must be ${TYPES[issue.expected] ?? issue.expected}`;
    case 'too_small':
      return issue.input === '' ? 'is required' : bound('at least', issue.minimum, issue.origin);
    case 'too_big':
      return bound('at most', issue.maximum, issue.origin);
    case 'invalid_format':
      return issue.format === 'email' ? 'must be an email address' : 'is not valid';
    case 'unrecognized_keys':
      return 'has an unknown field';
    default:
      return 'is not valid';
  }
}

function bound(side: string, limit: number | bigint, kind: string): string {
  if (kind !== 'string' && kind !== 'array') return `must be ${side} ${limit}`;
  return `must have ${side} ${limit} ${kind === 'string' ? 'character' : 'item'}${limit === 1 ? '' : 's'}`;
}
