// Spellings of a path that miss a check's mount, and still reach what it should protect.
import { literalOf } from '../../web/paths/parse-pattern.js';
import { selectorOf } from '../../builder/selectors.js';
import type { Handler } from '../routing/layers.js';
import { labelOf, locationOf, type Location, type Share } from '../routing/location.js';
import { handlersAt, isCheck, type Registration } from '../routing/registrations.js';
import type { Shape } from '../routing/shapes.js';
import { admits } from './candidates.js';

/** What is registered ahead of a handler, and how many of the handler's requests pass through it. */
export interface Earlier {
  readonly registration: Registration;
  readonly share: Share;
}

/** A check over part of a static folder, which another spelling of a file's path gets past. */
export interface FileDetour {
  readonly check: Handler;
  readonly prefix: string;
}

/**
 * Express cuts a mount's path off the URL and parses the rest anew. With `//` or `#` in the URL, that can give
 * a path which a check on the uncut URL did not see. A firewall refuses both.
 */
export function canSlipPast(check: Location, target: Location): boolean {
  const shared = check.steps.findIndex((step, index) => step !== target.steps[index]);
  const own = locationOf(check.steps.slice(shared));
  const ownCuts = cutsOf(own);
  const foreignCuts = cutsOf(locationOf(target.steps.slice(shared))).filter((cut) => !ownCuts.includes(cut));
  return own.shapes.some((shape) => {
    // Any mount at a parameter can move the cut, since parsing may lengthen the value.
    const literals = shape.segments.map((segment) => literalOf(segment) !== undefined);
    const isShifted = literals.includes(false) && literals.indexOf(false) < literals.lastIndexOf(true);
    return isShifted || foreignCuts.some((cut) => cut < depthOf(shape));
  });
}

/** The security middleware that every request for the target passes, however it is spelled. */
export function firewallsAmong(earlier: readonly Earlier[], method: string, target: Location): Handler[] {
  return earlier
    .filter(({ share }) => share === 'all')
    .flatMap(({ registration }) =>
      handlersAt(registration, method).filter(
        (handler) => selectorOf(handler) && !canSlipPast(registration.location, target),
      ),
    );
}

/** `express.static` decodes and normalises a path, and a mount compares it as it was sent. */
export function fileDetours(earlier: readonly Earlier[], method: string, folder: Location): FileDetour[] {
  const firewalls = firewallsAmong(earlier, method, folder);
  const isLetIn = (escape: string): boolean =>
    firewalls.every((one) => selectorOf(one)?.chains.some((chain) => admits(chain, method, `/a${escape}a`)));

  return earlier.flatMap(({ registration, share }) => {
    const { location } = registration;
    const checks = handlersAt(registration, method);
    if (share !== 'some' || !checks.every(isCheck) || !escapesIn(location, folder).some(isLetIn)) return [];
    return checks.map((check) => ({ check, prefix: labelOf(location).replace(/\/\*\*$/, '') }));
  });
}

/** The escape of a slash, and of each character in the part of the check's path that lies inside the folder. */
function escapesIn(check: Location, folder: Location): string[] {
  const start = Math.min(...folder.shapes.map(depthOf));
  const text = check.shapes.flatMap(({ segments }) => segments.slice(start).map(literalOf)).join('');
  return [...`/${text}`.matchAll(/[!-~]/g)].map(([mark]) => `%${mark.charCodeAt(0).toString(16)}`);
}

/** The number of segments that each of a location's mounts has cut off. */
function cutsOf({ steps }: Location): number[] {
  return steps.flatMap((_step, end) =>
    locationOf(steps.slice(0, end)).shapes.map(({ segments }) => segments.length),
  );
}

/** How many segments a path must have right. Without a wildcard, its end counts as one more. */
function depthOf({ segments }: Shape): number {
  const wildcard = segments.findIndex(({ kind }) => kind === 'many');
  return wildcard === -1 ? segments.length + 1 : wildcard;
}
