export { createAuthentication } from './authentication.js';
export type {
  Authentication,
  AuthenticationInit,
  Claims,
  Delegation,
  Factors,
  Principal,
} from './authentication.js';
export type { BeanResolver, Beans } from './beans.js';
export { bindSecurityContext, currentAuthentication, runAs } from './context.js';
export type { Decision, Explanation } from './decision.js';
export type { Duration } from './duration.js';
export type { EnvironmentOptions, PermissionEvaluator } from './environment.js';
export {
  AccessDeniedError,
  AuthenticationError,
  ConfigurationError,
  HttpError,
  PortcullisError,
  ServiceError,
  TooManyRequestsError,
} from './errors.js';
export type { ErrorCode, FieldError } from './errors.js';
export type { KnownErrorCode, WarningCode } from './codes.js';
export { FactorRequiredError } from './factors.js';
export type { FactorNeed } from './factors.js';
export { SecurityEvents } from './events.js';
export type { AccountChange, SecurityEvent, SecurityEventType } from './events.js';
export type { ComponentHealth, Health } from './health.js';
export { RoleHierarchy } from './roles.js';
export type { StrictOptions } from './strictness.js';
export type { RoleHierarchyDefinition, RoleHierarchyOptions } from './roles.js';
export { defineRuleFunctions, defineRuleTypes } from './rule-names.js';
