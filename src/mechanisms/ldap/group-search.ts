import type { Client } from 'ldapts';
import { booleanOption } from '../../core/options.js';
import { RESULT, resultOf } from './bind.js';
import { nameOf } from './entry.js';
import { misconfigured, type DirectoryUser, type LdapOptions } from './options.js';
import { attributeOption, dnOption, fillFilter, filterOption } from './templates.js';

const MAX_GROUPS = 2000;
const PAGE_SIZE = 200;
const MEMBERS_PER_SEARCH = 50;

export type GroupSearch = (client: Client, dn: string, username: string) => Promise<DirectoryUser['groups']>;

export function groupSearchOf(options: LdapOptions): GroupSearch {
  const { groupSearchBase, groupSearchFilter, groupRoleAttribute, nestedGroups } = options;
  if (groupSearchBase === undefined) {
    if ((groupSearchFilter ?? groupRoleAttribute ?? nestedGroups) === undefined) return async () => [];
    throw misconfigured('reads no groups without groupSearchBase. Add it.');
  }
  const base = dnOption('groupSearchBase', groupSearchBase);
  const template = filterOption('groupSearchFilter', groupSearchFilter ?? '(member={0})', '(member={0})');
  const attribute = attributeOption('groupRoleAttribute', groupRoleAttribute ?? 'cn');
  const isNested = booleanOption('ldap() nestedGroups', nestedGroups, true) && template.includes('{0}');

  async function* search(client: Client, filters: readonly string[]) {
    const request = { filter: `(|${filters.join('')})`, attributes: [attribute] };
    try {
      for await (const page of client.searchPaginated(base, { ...request, paged: { pageSize: PAGE_SIZE } }))
        yield* page.searchEntries;
    } catch (error) {
      if (resultOf(error) !== RESULT.noSuchObject) throw error;
      throw misconfigured(
        'cannot read groupSearchBase. Check the DN, and that managerDn may read it.',
        error,
      );
    }
  }

  return async (client, dn, username) => {
    const names = new Map<string, string | undefined>();
    const waiting = [fillFilter(template, dn, username)];
    while (waiting.length > 0) {
      for await (const group of search(client, waiting.splice(0, MEMBERS_PER_SEARCH))) {
        if (names.has(group.dn)) continue;
        names.set(group.dn, nameOf(group, attribute));
        // A partial list could lack the very group that a rule denies.
        if (names.size > MAX_GROUPS)
          throw misconfigured(`found over ${MAX_GROUPS} groups for one user. Narrow groupSearchBase.`);
        // With its name as {1}, a group would inherit the groups of a user who has that name.
        if (isNested) waiting.push(fillFilter(template, group.dn, group.dn));
      }
    }
    return [...names].flatMap(([groupDn, name]) => (name ? [{ dn: groupDn, name }] : []));
  };
}
