import { ENTRY_KINDS, KINDS, type Guard, type GuardDefinition, type Kind } from './guard.js';
import type { Level } from './level.js';
import type { Key } from './member.js';

interface Applicable {
  readonly fromClasses: GuardDefinition[];
  readonly fromMethods: Guard[];
}

/**
 * Of each kind: the nearest guards on the method, and the class guards below those. A class guard replaces its
 * base's only for new methods, so an override is never more open than the inherited method would be.
 */
export function applicable(key: Key, levels: readonly Level[]): Applicable {
  const introduced = levels.findIndex(({ owner }) => owner && Object.hasOwn(owner, key));
  const fromClasses = new Set<GuardDefinition>();
  const fromMethods: Guard[] = [];

  for (const kind of KINDS) {
    const onMethod = levels.findLastIndex(({ members }) => settles(members.get(key)?.definitions, kind));
    const onClass = levels.findLastIndex(
      ({ definitions }, index) => index <= introduced && settles(definitions, kind),
    );
    for (const { definitions } of levels.slice(Math.max(onMethod + 1, onClass))) {
      for (const one of definitions) if (one.kind === kind && one.rule !== undefined) fromClasses.add(one);
    }
    const declared = levels[onMethod]?.members.get(key)?.ownGuards ?? [];
    fromMethods.push(...declared.filter((one) => one.kind === kind));
  }
  return { fromClasses: [...fromClasses], fromMethods };
}

/** Whether these take the place of earlier guards of this kind. `@PermitAll` has no rule. */
function settles(definitions: readonly GuardDefinition[] | undefined, kind: Kind): boolean {
  return (definitions ?? []).some(
    (one) => one.kind === kind || (one.rule === undefined && ENTRY_KINDS.includes(kind)),
  );
}
