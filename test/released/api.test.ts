import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { breakingChanges } from '../../scripts/api/breaking-changes.js';
import { parseDeclarations } from '../../scripts/api/declarations.js';

// `npm run check:released` compares the release with today's source. This tests the comparison itself.
const released = readFileSync(new URL('fixtures/0.1.0/declarations.txt', import.meta.url), 'utf8');

function compareAfter(edits) {
  const edited = edits.reduce((text, [from, to]) => {
    const changed = text.replace(from, to);
    if (changed === text) throw new Error(`The declarations have no ${from}.`);
    return changed;
  }, released);
  return breakingChanges(parseDeclarations(released), parseDeclarations(edited));
}

const BREAKS = [
  ['cspNonce is gone', /(export \{[^}]*)\bcspNonce\b/, '$1cspNonce as nonce'],
  ['queryRule is gone', '// file: entry/query.d.ts', '// file: entry/queries.d.ts'],
  ['RateLimiter is gone', /(export \{[^}]*)\bRateLimiter\b/, '$1type RateLimiter'],
  ['TokenService.revokeUser is gone', /(class TokenService[^]*?)revokeUser/, '$1revokeAll'],
  ['JwtOptions.trustClaims is gone', 'trustClaims?: boolean;', ''],
  ['HttpSecurity.tokenEndpoints(options).jwksPath is gone', 'jwksPath?: string;', ''],
  ['.preload is gone', 'preload?: boolean;', ''],
  ['TokenResponse.refreshToken was', 'readonly refreshToken: string', 'readonly refreshToken?: string'],
  ['AuthenticationManager.unlock was', 'address: string | undefined): Promise', 'address: string): Promise'],
  ['HttpSecurity.formLogin was', 'formLogin(options?:', 'formLogin(options:'],
  ['HttpSecurity.httpBasic was', /(interface HttpBasicOptions \{\s+realm\?: )string/, "$1'api'"],
  ['logIn was', 'logIn(req: Request, username: string', 'logIn(req: Request, username: string, how: string'],
  ['runAs takes fewer arguments', /(function runAs<T>.*), environment\?: EnvironmentOptions/, '$1'],
  ['csrfToken was', 'csrfToken(req: Request): string', 'csrfToken(req: Request): Promise<string>'],
  ['new BCryptPasswordEncoder was', 'constructor(cost?: number)', 'constructor(cost?: 10 | 12)'],
  ['RevocationStore.purge is now required', 'interface RevocationStore {', '$& purge(): void;'],
  ['UserDetails.id is now required', 'interface UserDetails {', '$& id: string;'],
  ['CorsOptions.origins was', 'origins: string | readonly string[]', 'origins: readonly string[]'],
  ['Audit.findings was', /(interface Finding [^]*?readonly subject: string)/, '$1 | null'],
  ['value<NumberConstructor> was', /(type PropertyValue<Type> = .*?\? )number/, '$1bigint'],
  ['Properties.get<ArrayConstructor> was', ' | ArrayConstructor;', ';'],
  ['IssuerPreset was', ' | "okta"', ''],
  ['SecurityEvent was', 'readonly familyId: string;\n    };', '};'],
];

const ADDITIONS = [
  ['export declare function httpSecurity(', 'export declare function added(): void;\n$&'],
  ['class Authentication {', '$& readonly factors: string[];'],
  ['class HttpSecurity {', '$& strict(): this;'],
  ['interface Security extends SecurityFilterChains {', '$& health(): Promise<object>;'],
  ['interface RequestAccess {', '$& hasFactor(name: string): RequestRules;'],
  ['interface UserDetailsService {', '$& loadUserById?(id: string): unknown;'],
  ['interface TokenEndpointsOptions {', '$& usernameField?: string;'],
  ['interface EventDetails {', '$& passwordChanged: { readonly username: string };'],
  ['interface SqlStores {', '$& readonly throttleStore: object;'],
  [' | ArrayConstructor;', ' | ArrayConstructor | DateConstructor;'],
  ['? string[] : string;', '? string[] : Type extends DateConstructor ? Date : string;'],
  ['cookies?: boolean;', 'cookies?: boolean | { name: string };'],
  ['logIn(req: Request, username: string', '$&, options?: object'],
  ['"ahead-of-chain"', "$& | 'new-finding'"],
  [/\bHttpBasicOptions\b/g, 'BasicOptions'],
];

let problems;
beforeAll(() => void (problems = compareAfter(BREAKS.map(([, ...edit]) => edit))));

test.each(BREAKS)('the check reports that %s', (problem) => {
  expect(problems).toContainEqual(expect.stringContaining(problem));
});

test('additions, wider inputs and renamed private types pass', () => {
  expect(compareAfter(ADDITIONS)).toEqual([]);
});
