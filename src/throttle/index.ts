export { InMemoryThrottleStore } from './in-memory-throttle-store.js';
export { RateLimiter } from './rate-limiter.js';
export type { RateLimiterOptions } from './rate-limiter.js';
export type { ThrottleLimit, ThrottleOptions } from './throttle-options.js';
export type { ThrottleCount, ThrottleStore } from './throttle-store.js';
