export type { AuthoritySource } from './authority-source.js';
export type { ClaimMappingOptions } from './claim-mapper.js';
export type { ClaimPath } from './claim-path.js';
export type { IntrospectionOptions } from './introspector.js';
export type { IssuerPreset } from './presets.js';
export type { ResourceServerOptions } from './trusted-issuer.js';
export type { ResourceMetadataOptions } from './resource-metadata-options.js';
