import { pathVariable, requestParams } from 'portcullis-security/controllers';
import { z } from 'zod';
import { plainMessage } from './plain-messages.js';

z.config({ customError: plainMessage });

/** PostgreSQL cannot store a NUL, and neither database a lone surrogate. */
export function text(min: number, max: number): z.ZodString {
  return z
    .string()
    .min(min)
    .max(max)
    .regex(/^[^\0\p{Surrogate}]*$/u, 'must be valid text');
}

export const Id = z.int32();
export const idInPath = pathVariable('id', Id);

const Paging = z.object({ page: z.int32().min(0).default(0), size: z.int().min(1).max(100).default(50) });
export type Paging = z.infer<typeof Paging>;
export const paging = requestParams(Paging);
