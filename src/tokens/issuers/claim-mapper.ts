import { createAuthentication, type Authentication, type Claims } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { booleanOption } from '../../core/options.js';
import { invalidToken } from '../refusals.js';
import { factorsInClaims } from './amr.js';
import { authorityReader, type AuthoritySource } from './authority-source.js';
import { claimReader, type ClaimPath } from './claim-path.js';
import { presetNamed, type IssuerPreset } from './presets.js';
import { textOption } from './text-option.js';

/** How an issuer's claims become a name and authorities. */
export interface ClaimMappingOptions {
  preset?: IssuerPreset;
  /** Claims that grant authorities, besides the scopes and those of the preset. */
  authorities?: readonly AuthoritySource[];
  /** With `false`, only `authorities` counts: scopes and the preset add none. */
  defaultAuthorities?: boolean;
  /** The claim that becomes `authentication.name`. Defaults to `sub`. */
  nameClaim?: ClaimPath;
  /** Goes in front of the name, to keep it apart from local usernames and other issuers' subjects. */
  namePrefix?: string;
}

export const CLAIM_MAPPING_OPTIONS = [
  'preset',
  'authorities',
  'defaultAuthorities',
  'nameClaim',
  'namePrefix',
] as const;

/** Turns claims into an identity. It verifies nothing, and throws a 401 when they name nobody. */
export type ClaimMapper = (claims: Claims) => Authentication;

const SCOPES: AuthoritySource[] = [
  { claim: 'scope', prefix: 'SCOPE_' },
  { claim: 'scp', prefix: 'SCOPE_' },
];

/** `clients` are the names under which the issuer knows this app: its audiences, or its client id. */
export function createClaimMapper(
  place: string,
  options: ClaimMappingOptions,
  { issuer, clients }: { issuer: string; clients: readonly string[] },
): ClaimMapper {
  const { authorities = [], nameClaim = 'sub', namePrefix } = options;
  if (!Array.isArray(authorities)) {
    throw new ConfigurationError(
      `${place}: authorities must be a list, such as [{ claim: 'roles', prefix: 'ROLE_' }].`,
    );
  }
  const preset = presetNamed(place, options.preset);
  const builtIn = booleanOption(`${place}: defaultAuthorities`, options.defaultAuthorities, true)
    ? [...SCOPES, ...(preset.authorities?.(clients) ?? [])]
    : [];
  const readers = [
    ...builtIn.map((source) => authorityReader(place, source)),
    ...authorities.map((source, index) => authorityReader(`${place}: authorities[${index}]`, source)),
  ];
  const readName = claimReader(`${place}: nameClaim`, nameClaim);
  const prefix = namePrefix === undefined ? '' : textOption(`${place}: namePrefix`, namePrefix);

  return (claims) => {
    const name = identifier(readName(claims));
    if (name === undefined) throw invalidToken('The token lacks the claim that names its user.');
    return createAuthentication({
      name: prefix + name,
      authorities: [...new Set(readers.flatMap((read) => read(claims)))],
      // The claims stay one level down, so that none can pose as a local user's `id` or `tenant`.
      principal: { issuer, subject: identifier(claims.sub), claims },
      claims,
      source: `issuer:${issuer}`,
      factors: factorsInClaims(claims),
    });
  };
}

function identifier(claim: unknown): string | undefined {
  return (typeof claim === 'string' && claim !== '') || Number.isSafeInteger(claim)
    ? String(claim)
    : undefined;
}
