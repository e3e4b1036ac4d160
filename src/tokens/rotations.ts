import type { OpaqueToken } from './opaque-token.js';

const MAX_ROTATIONS_IN_GRACE = 16;

/** One replacement of a family's token. A family keeps the latest one, and those still in their grace window. */
export interface Rotation {
  readonly from: string;
  readonly salt: string;
  /** Absent until the write of the rotation is known to have been acknowledged. */
  readonly at?: number;
  /** For a retry: when its token was first rotated. Retrying does not extend the retry window. */
  readonly firstAt?: number | undefined;
}

/** The token that `token` leads to, by rotations that are still in their grace window. */
export function follow(
  token: OpaqueToken,
  rotations: readonly Rotation[],
  graceWindow: number,
  now: number,
): OpaqueToken {
  for (const { from, salt } of inGrace(rotations, graceWindow, now)) {
    if (from === token.hash) token = token.successor(salt);
  }
  return token;
}

/** The rotation whose answer the client may have lost: the latest one, if it replaced `token` not too long ago. */
export function lostRotation(
  token: OpaqueToken,
  rotations: readonly Rotation[],
  retryWindow: number,
  now: number,
): Rotation | undefined {
  const latest = rotations.at(-1);
  const since = latest?.firstAt ?? latest?.at;
  return latest?.from === token.hash && since !== undefined && now < since + retryWindow ? latest : undefined;
}

export function withRotation(
  rotations: readonly Rotation[],
  next: Rotation,
  graceWindow: number,
  now: number,
): Rotation[] {
  return [...dated(inGrace(rotations, graceWindow, now), now), next].slice(-MAX_ROTATIONS_IN_GRACE);
}

export function dated(rotations: readonly Rotation[], now: number): Rotation[] {
  return rotations.map((rotation) => ({ at: now, ...rotation }));
}

function inGrace(rotations: readonly Rotation[], graceWindow: number, now: number): readonly Rotation[] {
  const first = rotations.findIndex(({ at }) => at === undefined || now < at + graceWindow);
  return first < 0 ? [] : rotations.slice(first);
}
