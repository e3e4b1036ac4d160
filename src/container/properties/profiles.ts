import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import { PROFILE_NAME } from './profile-expression.js';
import { Properties } from './properties.js';
import type { Source } from './source.js';
import { describeToken, unfilledToken } from './unfilled-token.js';

export interface ProfileOptions {
  /** Replaces the profiles that `NODE_ENV` and `spring.profiles.active` would activate. Meant for tests. */
  profiles?: readonly string[];
  /** Profiles to add to those that the deployment sets. As in Spring, the deployment's files win. */
  additionalProfiles?: readonly string[];
}

export interface Profiles {
  readonly active: readonly string[];
  /** The active profiles, or the default ones if none is active. */
  readonly effective: readonly string[];
  /** True also where an option hides it. */
  readonly isProduction: boolean;
}

const isProductionName = (name: string): boolean => /^prod(?:uction)?$/i.test(name.trim());

export function chooseProfiles(sources: readonly Source[], options: ProfileOptions): Profiles {
  const properties = new Properties(sources);
  const listsIn = (source: Source, ...keys: string[]): string[][] =>
    keys.map((key) => properties.listIn(source, key)).filter((list) => list !== undefined);
  const selected = (): string[] =>
    sources
      .map((source) => listsIn(source, 'profiles.active', 'spring.profiles.active'))
      .find((lists) => lists.length > 0)
      ?.flat() ?? [];

  // NODE_ENV always counts, so that adding a profile cannot switch a '!production' bean on in production.
  const deployed = [
    ...(properties.get('NODE_ENV', Array) ?? []),
    ...sources.flatMap((source) => listsIn(source, 'spring.profiles.include').flat()),
    ...selected(),
  ];
  const chosen = [options.additionalProfiles ?? [], options.profiles ?? deployed].flatMap(checkNames);
  const active = withGroups(chosen, properties);
  const effective =
    active.length > 0
      ? active
      : withGroups(properties.get('spring.profiles.default', Array) ?? ['default'], properties);

  const production = [
    ...effective,
    ...withGroups(
      deployed.filter((name) => PROFILE_NAME.test(name)),
      properties,
    ),
    ...(process.env.NODE_ENV ?? '').split(','),
  ].filter(isProductionName);
  if (options.profiles && production.some((name) => !active.includes(name.trim()))) {
    warnOnce(
      'PORTCULLIS_PRODUCTION_PROFILE_REPLACED',
      "This is production, but the profiles option has replaced that profile. Its file is not read, and beans marked @Profile('!production') exist. Use additionalProfiles instead.",
    );
  }
  const development = active.find((name) => /^(?:dev|development|local|test)$/i.test(name));
  if (development && production.length > 0) {
    warnOnce(
      'PORTCULLIS_DEVELOPMENT_PROFILE',
      `The profile '${development}' is active in production, so its settings and beans apply. Set SPRING_PROFILES_ACTIVE and NODE_ENV where you deploy.`,
    );
  }
  return { active, effective, isProduction: production.length > 0 };
}

/** Each profile, followed by the members of its `spring.profiles.group`. */
function withGroups(names: readonly string[], properties: Properties): string[] {
  const expanded = new Set<string>();
  const pending = checkNames(names).toReversed();
  for (let name; (name = pending.pop()) !== undefined;) {
    if (expanded.has(name)) continue;
    expanded.add(name);
    pending.push(...checkNames(properties.get(`spring.profiles.group.${name}`, Array) ?? []).toReversed());
  }
  return [...expanded];
}

function checkNames(names: readonly string[]): readonly string[] {
  if (Array.isArray(names) && names.every((name) => PROFILE_NAME.test(name))) return names;
  const token = [names].flat().find((name) => unfilledToken(String(name)));
  throw new ConfigurationError(
    token
      ? `The profile ${describeToken(token)}`
      : "Profiles (NODE_ENV, spring.profiles.active or the profiles option) are a list of names such as 'dev' or 'eu-west'.",
  );
}
