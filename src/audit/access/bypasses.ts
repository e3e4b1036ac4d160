// How code that the audit cannot read may take a request past a check.
import { METHODS } from 'node:http';
import type { Handler } from '../routing/layers.js';
import { BELOW, labelOf, locationOf, shareOf, type Location } from '../routing/location.js';
import {
  describeMiddleware,
  isErrorHandler,
  isMethodOverride,
  isStatic,
  showsNoRewrite,
  showsRewrite,
  showsRouterExit,
} from '../routing/middleware.js';
import { handlersAt, isFinal, type Registration } from '../routing/registrations.js';
import type { IsUnknown } from './unknown-code.js';

export interface Bypass {
  /** Such as `the middleware cache`. */
  readonly by: string;
  /** The path that it is registered for. */
  readonly at: string;
  readonly how: 'answers' | 'intercepts' | 'rewrites' | 'may rewrite' | 'drops error' | 'leaves router';
}

/** What may take a request for `target` past the checks at `position` of all that is registered before it. */
export function bypassOf(
  before: readonly Registration[],
  position: number,
  target: Location,
  isUnknown: IsUnknown,
): Bypass | undefined {
  const check = before[position] as Registration;
  const isInOtherRouter = check.mounts.some((step) => !target.steps.includes(step));
  if (!check.route && !isInOtherRouter && labelOf(check.location) === '/**') return undefined;

  // A check that an error skipped is run later, unless it is hidden in a route or in another app.
  const mayStaySkipped = check.route ?? (isInOtherRouter && 'parent' in check.app);

  function howLater(handler: Handler, other: Registration): Bypass['how'] | undefined {
    if (isErrorHandler(handler))
      return mayStaySkipped && overlaps(other.location, target) ? 'drops error' : undefined;

    const isShown = showsRewrite(handler);
    if (isStatic(handler) || isFinal(handler) || (other.route ? !isShown : showsNoRewrite(handler)))
      return undefined;
    // Express puts the mount path back in front of a rewritten URL.
    const reach = other.route ? locationOf([...other.mounts, BELOW]) : other.location;
    const missesPaths = !isMethodOverride(handler) && shareOf(check.location, other.location) !== 'all';
    const missesMethods = METHODS.some((method) => handlersAt(check, method).length === 0);
    if (!(missesPaths || missesMethods) || !overlaps(reach, target)) return undefined;
    return isShown ? 'rewrites' : 'may rewrite';
  }

  function howEarlier(handler: Handler, other: Registration): Bypass['how'] | undefined {
    const router = other.mounts.at(-1);
    const leavesCheck = router && check.mounts.includes(router) && !target.steps.includes(router);
    return leavesCheck && showsRouterExit(handler) && overlaps(other.location, target)
      ? 'leaves router'
      : undefined;
  }

  for (const [index, other] of before.entries()) {
    if (index === position) continue;
    for (const handler of other.route?.stack.map(({ handle }) => handle) ?? [other.handle]) {
      const how = isUnknown(handler) && (index < position ? howEarlier : howLater)(handler, other);
      if (how) return { by: describeMiddleware(handler), at: labelOf(other.location), how };
    }
  }
  return undefined;
}

function overlaps(one: Location, other: Location): boolean {
  return shareOf(one, other) !== 'none';
}
