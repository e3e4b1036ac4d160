import { misconfigured } from './options.js';

const hex = (character: string): string => `\\${character.charCodeAt(0).toString(16).padStart(2, '0')}`;

/** Puts values into a filter's `{0}` and `{1}`, escaped as RFC 4515 requires. */
export function fillFilter(template: string, ...values: string[]): string {
  return template.replace(/\{([01])\}/g, (_, index: string) =>
    (values[Number(index)] ?? '').replace(/[\\*()\0]/g, hex),
  );
}

/** Puts a value into a DN's `{0}`, escaped as RFC 4514 requires. */
export function fillDn(template: string, value: string): string {
  return template.replaceAll('{0}', () => value.replace(/[\\,+"<>;=\0]|^[ #]| $/g, hex));
}

export function filterOption(name: string, filter: unknown, example: string): string {
  const isBalanced = (text: string): boolean => text.split('(').length === text.split(')').length;
  if (typeof filter === 'string' && /\{[01]\}/.test(filter) && isBalanced(filter))
    return filter.startsWith('(') ? filter : `(${filter})`;
  throw misconfigured(`${name} must be a filter with a placeholder, such as '${example}'.`);
}

export function dnOption(name: string, dn: unknown): string {
  if (typeof dn === 'string' && /^[\w.-]+ *=./.test(dn)) return dn;
  throw misconfigured(`${name} must be a full DN, such as 'ou=people,dc=example,dc=com'.`);
}

export function attributeOption(name: string, attribute: unknown): string {
  if (typeof attribute === 'string' && /^[a-z][a-z\d-]*$/i.test(attribute)) return attribute;
  throw misconfigured(`${name} takes attribute names, such as 'uid' or 'mail'.`);
}
