export { ldap } from './ldap.js';
export type { DirectoryUser, LdapOptions } from './options.js';
