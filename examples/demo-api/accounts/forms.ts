import { z } from 'zod';
import { text } from '../common/inputs.js';

// The admin's routes have a name in their path, where the firewall refuses / \ % and ;.
const Username = text(3, 20)
  .regex(/^[^/\\%;\p{C}\p{Zl}\p{Zp}]*$/u, 'must not contain / \\ % ; or an invisible character')
  .refine((name) => name === name.trim(), 'must not start or end with a space');

const Password = text(8, 72).refine((password) => Buffer.byteLength(password) <= 72, 'must fit in 72 bytes');

const Role = z
  .string()
  .regex(/^(ROLE_)?(USER|MANAGER|ADMIN)$/, 'must be USER, MANAGER or ADMIN')
  .transform((role) => role.replace(/^(ROLE_)?/, 'ROLE_'));

export const Registration = z.object({ username: Username, email: z.email().max(254), password: Password });

export const AccountChanges = z.strictObject({
  roles: z.array(Role).max(3).optional(),
  enabled: z.boolean().optional(),
});
export type AccountChanges = z.infer<typeof AccountChanges>;
