export { defineAnnotation } from './annotations.js';
export type { CustomAnnotation } from './annotations.js';
export { After, AfterReturning, AfterThrowing, Around, Aspect, Before } from './decorators.js';
export type { JoinPoint, ProceedingJoinPoint } from './join-point.js';
