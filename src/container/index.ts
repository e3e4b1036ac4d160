export { HttpSecurity } from '../builder/http-security.js';
export { ApplicationContext } from './application-context.js';
export type { ApplicationContextOptions } from './application-context.js';
export * from './aspects/index.js';
export { Conditional, ConditionalOnMissingBean, ConditionalOnProperty, Profile } from './conditions.js';
export { ContextClosedEvent, ContextRefreshedEvent } from './context-events.js';
export { all, lazy, named, optional, provider, value } from './dependency.js';
export type { Dependency } from './dependency.js';
export { Inject, Qualifier, Value } from './injection.js';
export { PostConstruct, PostProcessor, PreDestroy } from './lifecycle.js';
export { EventListener } from './listeners.js';
export { Properties } from './properties/properties.js';
export { Bytes, Milliseconds } from './properties/units.js';
export { Scope } from './scope.js';
export type { CustomScope } from './scope.js';
export { EnableWebSecurity } from './security/enable-web-security.js';
export {
  AuthenticationProvider,
  PasswordEncoder,
  PermissionEvaluator,
  SecurityFilterChain,
  UserDetailsService,
  WebSecurity,
} from './security/tokens.js';
export {
  Bean,
  Component,
  Configuration,
  ConfigurationProperties,
  Lazy,
  Order,
  Primary,
  Provides,
  Repository,
  Service,
} from './stereotypes.js';
export { Token } from './token.js';
export type { BeanType } from './token.js';
