export { NestBeans } from './nest-beans.js';
export { SECURITY, SecurityModule } from './security-module.js';
export type { SecurityModuleOptions } from './security-module.js';
