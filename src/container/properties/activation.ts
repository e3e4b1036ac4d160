import { ConfigurationError } from '../../core/errors.js';
import { parseProfiles } from './profile-expression.js';
import { Properties } from './properties.js';
import { describeEntry, type Source } from './source.js';

const ON_PROFILE = 'spring.config.activate.on-profile';
const ON_PLATFORM = 'spring.config.activate.on-cloud-platform';

/** Whether a document applies. One with `on-profile` does not until the profiles are known. */
export function isActive(
  document: Source,
  profiles: readonly string[] | undefined,
  environment: Properties,
): boolean {
  if (document.size === 0) return true;
  const own = new Properties([document]);
  const [platform] = own.entriesOf(ON_PLATFORM);
  if (platform && platform.text.trim().toLowerCase() !== 'kubernetes') {
    throw new ConfigurationError(
      `${describeEntry(platform)} supports only kubernetes. Use on-profile instead.`,
    );
  }
  if (platform && !['HOST', 'PORT'].every((name) => environment.get(`KUBERNETES_SERVICE_${name}`)))
    return false;

  const expressions = own.get(ON_PROFILE, Array);
  if (!expressions) return true;
  const place = `'${ON_PROFILE}' in ${[...document.values()][0]?.origin}`;
  const tests = (expressions.length > 0 ? expressions : ['']).map((expression) =>
    parseProfiles(place, expression),
  );
  return profiles !== undefined && tests.some((matches) => matches(profiles));
}

export function isConditional(document: Source): boolean {
  return [...document.keys()].some((name) => /^spring_config_activate_on_?profile/.test(name));
}

/** Rejects the keys that would otherwise be ignored, and so let a document apply under the wrong profile. */
export function checkDocument(document: Source, isProfileSpecific: boolean): void {
  for (const [name, entry] of document) {
    const advice = adviceFor(name, isProfileSpecific);
    if (advice) throw new ConfigurationError(`${describeEntry(entry)} ${advice}`);
  }
}

function adviceFor(name: string, isProfileSpecific: boolean): string | undefined {
  if (/^spring_profiles(?:_\d+)?$/.test(name)) return `was removed in Spring Boot 3. Write ${ON_PROFILE}.`;
  if (/^spring_config_activate_(?!on_?profile(?:_\d+)?$|on_?cloud_?platform$)/.test(name)) {
    return `is not a condition. Write ${ON_PROFILE} or ${ON_PLATFORM}.`;
  }
  if (isProfileSpecific && /^spring_profiles_(?:active|include|default|group)(?:_|$)/.test(name)) {
    return 'cannot be set for one profile only. Move it to application.yml; spring.profiles.group lets one profile add others.';
  }
  return undefined;
}
