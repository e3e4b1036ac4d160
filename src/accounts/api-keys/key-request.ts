import type { Request, Response } from 'express';
import { parseDuration } from '../../core/duration.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { authenticationOf } from '../../web/exchange.js';
import { readFields } from '../../web/read-body.js';
import { badField } from '../refusals.js';
import type { KeyRequest } from './keys.js';
import { messages } from './messages.js';

const NAME = /^[^\p{Cc}\p{Cs}\p{Zl}\p{Zp}]{1,64}$/u;
const DAY = 86_400_000;
const LONGEST = 36_500 * DAY;

/** Reads the requested name, authorities and expiry of a new key, from JSON or from the page's form. */
export async function readKeyRequest(
  chain: ChainConfigurer,
  maxLifetime: number | undefined,
  req: Request,
  res: Response,
): Promise<KeyRequest> {
  const t = messages(req);
  const name = (await readFields(req, res, ['name'])).name.trim();
  if (!NAME.test(name)) throw badField('name', t('badName'));
  const body = req.body as Record<string, unknown>;

  const own = authenticationOf(req).authorities;
  const wanted = listOf(body.authorities) ?? own;
  const isOwn = (one: unknown): one is string => typeof one === 'string' && chain.grants(own, one);
  if (!Array.isArray(wanted) || !wanted.every(isOwn)) throw badField('authorities', t('badAuthorities'));

  const lifetime = isBlank(body.expiresIn) ? maxLifetime : lifetimeOf(body.expiresIn);
  const limit = maxLifetime ?? LONGEST;
  if (lifetime !== undefined && !(lifetime <= limit))
    throw badField('expiresIn', t('badExpiry', { days: String(Number((limit / DAY).toPrecision(5))) }));
  return { name, authorities: [...new Set(wanted)], lifetime };
}

function isBlank(value: unknown): boolean {
  return value === undefined || (typeof value === 'string' && value.trim() === '');
}

/** A form sends a list as text. */
function listOf(value: unknown): unknown {
  if (isBlank(value)) return undefined;
  return typeof value === 'string' ? value.split(/[\s,]+/).filter(Boolean) : (value ?? false);
}

function lifetimeOf(value: unknown): number {
  try {
    return typeof value === 'string' ? parseDuration('expiresIn', value.trim()) : NaN;
  } catch {
    return NaN;
  }
}
