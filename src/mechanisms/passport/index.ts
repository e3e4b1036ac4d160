export { exposeUser } from './expose-user.js';
export type { PassportOptions } from './options.js';
export { passportStrategy } from './passport-strategy.js';
export type { PassportStrategy } from './run-strategy.js';
