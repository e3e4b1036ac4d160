import type { Request } from 'express';
import { currentContext } from '../../core/context.js';

const MAX_LENGTH = 256;

/** Where a login was made. Both are the caller's own text. */
export interface Client {
  readonly userAgent?: string | undefined;
  readonly address?: string | undefined;
}

export function clientOf(req = currentContext()?.caller?.req as Request | undefined): Client {
  return {
    userAgent: req?.headers['user-agent']?.slice(0, MAX_LENGTH),
    address: req?.ip?.slice(0, MAX_LENGTH),
  };
}
