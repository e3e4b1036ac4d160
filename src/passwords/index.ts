export { BCryptPasswordEncoder } from './bcrypt-password-encoder.js';
export type { BCryptPasswordEncoderOptions } from './bcrypt-password-encoder.js';
export { DelegatingPasswordEncoder } from './delegating-password-encoder.js';
export type { DelegatingPasswordEncoderOptions } from './delegating-password-encoder.js';
export type { HashFormat } from './optional-formats.js';
export type { PasswordEncoder } from './password-encoder.js';
