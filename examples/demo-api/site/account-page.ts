import type { Authentication, Page, PageLink } from 'portcullis-security';

/** Adds to the page of `accounts()`, which links to the user's password, logins, factors and keys. */
export function accountPage({ content = [] }: Page, caller: Authentication): Page {
  const { name, authorities, delegation } = caller;
  // The first paragraph says who is logged in, as this title does.
  const rest = content
    .slice(1)
    .map((block) =>
      typeof block === 'object' && 'links' in block
        ? { links: [...block.links, ...linksFor(caller)] }
        : block,
    );
  return {
    title: `Hello, ${name}`,
    notice: delegation && `${delegation.by} is acting as this user.`,
    content: [`Your roles: ${authorities.join(', ') || 'none'}`, ...rest],
  };
}

function linksFor({ authorities, delegation }: Authentication): PageLink[] {
  const links = [
    { label: 'Open the vault', path: '/vault' },
    { label: 'Try the token API', path: '/' },
  ];
  if (delegation) return [...links, { label: 'Return to your account', path: '/logout/impersonate' }];
  return authorities.includes('ROLE_ADMIN')
    ? [...links, { label: 'Switch user', path: '/login/impersonate' }]
    : links;
}
