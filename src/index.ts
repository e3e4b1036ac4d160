export * from './core/index.js';
export * from './passwords/index.js';
export * from './throttle/index.js';
export * from './authentication/index.js';
export * from './tokens/index.js';
export * from './tokens/issuers/index.js';
export * from './method/index.js';
export * from './web/index.js';
