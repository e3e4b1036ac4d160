import type { Request } from 'express';
import type { ChainConfigurer, LoginAttempt } from './extension.js';

export function passwordAttempt(
  chain: ChainConfigurer,
  req: Request,
  username: string,
  password: string,
): LoginAttempt {
  return {
    mechanism: 'password',
    username,
    prove: () => chain.askProviders({ username, password, address: req.ip }),
  };
}
