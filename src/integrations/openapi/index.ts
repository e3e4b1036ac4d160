export { compareOpenApi } from './compare.js';
export type { Disagreement } from './compare.js';
export type { OpenApiDocument } from './document.js';
export type { OpenApiOptions } from './options.js';
export { secureOpenApi } from './secure.js';
