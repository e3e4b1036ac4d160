import type { LoginPolicy } from '../login/policy.js';
import type { ChainSettings } from './chain-settings.js';

interface Configured {
  readonly settings: ChainSettings;
  readonly policy: LoginPolicy;
}

/** Rules compare names, so two people must never have the same one. */
export function checkNamePrefixes(chains: readonly Configured[]): void {
  const hasLocalUsers = chains.some(({ settings }) => settings.userDetailsService ?? settings.jwt);
  const issuers = chains.flatMap(({ settings }) => settings.issuers);
  for (const { settings, policy } of chains) {
    for (const { issuer, namePrefix = '' } of settings.issuers) {
      const other = issuers.find(
        (one) => one.issuer !== issuer && (one.namePrefix ?? '').startsWith(namePrefix),
      );
      if (!other && !(hasLocalUsers && namePrefix === '')) continue;
      policy.strictness.report(
        'requireNamePrefix',
        'PORTCULLIS_NAME_COLLISION',
        `Users of the issuer '${issuer}' could take the names of ${other ? `users of '${other.issuer}'` : 'local users'}. ` +
          'Give it a namePrefix of its own in oauth2ResourceServer().',
      );
    }
  }
}

export function checkExplicitStores(
  settings: ChainSettings,
  { policy }: Pick<Configured, 'policy'>,
  ofExtensions: readonly string[],
): void {
  if (process.env.NODE_ENV !== 'production') return;
  const { jwt, loginThrottle, rememberMe, tokenEndpoints, formLogin, httpBasic, extensions } = settings;
  const takesGuesses = Boolean(tokenEndpoints ?? formLogin ?? httpBasic ?? extensions[0]);
  const missing = [
    jwt && !jwt.revocationStore && 'jwt({ revocationStore })',
    jwt && !jwt.refreshTokenStore && (tokenEndpoints ?? !jwt.publicKey) && 'jwt({ refreshTokenStore })',
    rememberMe && !rememberMe.store && !jwt?.refreshTokenStore && 'rememberMe({ store })',
    takesGuesses && loginThrottle !== false && !loginThrottle?.store && 'loginThrottle({ store })',
    ...ofExtensions,
  ].filter(Boolean);
  if (missing.length === 0) return;
  policy.strictness.report(
    'requireExplicitStores',
    'PORTCULLIS_MEMORY_STORE',
    `In production, set ${missing.join(', ')}. The default stores are in memory: a restart forgets logouts, and ` +
      'processes do not share them. Pass SQL or Redis stores, or pass in-memory ones yourself.',
  );
}
