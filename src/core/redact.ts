import { amend, Authentication } from './authentication.js';
import { isPlainObject } from './frozen-copy.js';

const MAX_DEPTH = 8;
const HIDDEN = Symbol('hidden');

const SECRET_WORD =
  /^(?:pass(?:word|wd|phrase|code)?|pwd|secret|token|jwt|credential|hash|digest|salt|seed|otp|totp|pin|nonce|cookie|key|apikey|code)s?$/;
/** PostgreSQL turns `resetToken` into `resettoken`. */
const SECRET_ENDING = /(?:password|secret|token|hash)s?$/;
/** `tokenVersion` and `countryCode` are no secrets. */
const HARMLESS_NAME =
  /\b(?:id|at|on|count|version|type|enabled|expires|expired|expiry)$|\b(?:country|postal|zip|currency|language|locale|region|area|department|tenant|org|project|status|role) (?:code|key)s?$/;

function isSecretName(name: string): boolean {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z]+/);
  return (
    words.some((word) => SECRET_WORD.test(word) || SECRET_ENDING.test(word)) &&
    !HARMLESS_NAME.test(words.join(' '))
  );
}

/** The identity as events show it: without fields that are named like secrets or that `toJSON` hides. */
export function redact(authentication: Authentication): Authentication {
  const { user = authentication.principal } = Authentication.provenanceOf(authentication);
  const principal = redactValue(authentication.principal, user, isSecretName);
  const claims = redactValue(authentication.claims, authentication.claims, isSecretName);
  if (principal === authentication.principal && claims === authentication.claims) return authentication;
  return amend(authentication, {
    principal: principal === HIDDEN ? {} : (principal as object),
    claims: claims as Authentication['claims'],
  });
}

/** The fields of a copy, at any depth, that the `toJSON` of its original does not hide. */
export function shownFields(copy: object, original: object): object {
  const shown = redactValue(copy, original, () => false);
  return shown === HIDDEN ? {} : (shown as object);
}

/**
 * `original` is what `value` was copied from or, with `isSerialized`, what an outer `toJSON` made of that. Returns
 * `value` itself if it has nothing to hide.
 */
function redactValue(
  value: unknown,
  original: unknown,
  isSecret: typeof isSecretName,
  depth = 0,
  isSerialized = false,
): unknown {
  if (typeof value === 'function') return HIDDEN;
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (depth >= MAX_DEPTH || ArrayBuffer.isView(value) || value instanceof Map || value instanceof Set)
    return HIDDEN;

  const shown = serialized(original);
  // An ObjectId or a Decimal is one value, and has no fields to hide.
  if (typeof shown !== 'object' || shown === null) return isPlainObject(value) ? HIDDEN : value;
  const isFiltered = isSerialized || shown !== original;
  const fields = Object.entries(value);
  const kept = fields.flatMap(([name, field]): [string, unknown][] => {
    const isHidden = isFiltered && name !== 'username' && !reveals(Reflect.get(shown, name), field);
    if (isHidden || (typeof field !== 'boolean' && isSecret(name))) return [];
    const redacted = redactValue(field, Reflect.get(shown, name) ?? field, isSecret, depth + 1, isFiltered);
    return redacted === HIDDEN ? [] : [[name, redacted]];
  });
  const isUnchanged = kept.length === fields.length && kept.every(([, one], at) => one === fields[at]?.[1]);
  if (isUnchanged) return value;
  return Array.isArray(value) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
}

/** `toJSON` may drop a field, blank it or mask it. */
function reveals(shown: unknown, field: unknown): boolean {
  if (shown == null) return shown === field;
  return typeof field === 'object' || (typeof shown !== 'object' && String(shown) === String(field));
}

function serialized(value: unknown): unknown {
  try {
    const { toJSON } = Object(value) as { toJSON?: unknown };
    return typeof toJSON === 'function' ? toJSON.call(value) : value;
  } catch {
    return {};
  }
}
