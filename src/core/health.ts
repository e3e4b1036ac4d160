import { causeCodeOf } from './failure-log.js';
import type { MaybePromise } from './maybe-promise.js';

const TIMEOUT_MS = 2000;

/** The state of one store or server. */
export interface ComponentHealth {
  readonly status: 'UP' | 'DOWN';
  /** Why it is down: the code or class of the error, or `TIMEOUT`. */
  readonly code?: string;
}

/** What `security.health()` returns. `status` is `'DOWN'` if any component is. */
export interface Health {
  readonly status: 'UP' | 'DOWN';
  readonly components: Readonly<Record<string, ComponentHealth>>;
}

export interface HealthCheck {
  readonly name: string;
  /** What is checked. Chains that share it check it once. */
  readonly subject: object;
  /** Throws, rejects or returns `false` if the subject is down. */
  run(): MaybePromise<unknown>;
}

/** Checks run side by side. Calls that overlap share one run, so a public endpoint cannot multiply the load. */
export function healthReporter(listChecks: () => readonly HealthCheck[]): () => Promise<Health> {
  let running: Promise<Health> | undefined;
  return () => (running ??= report(listChecks()).finally(() => (running = undefined)));
}

async function report(all: readonly HealthCheck[]): Promise<Health> {
  const checks = all.filter(
    (one, at) => all.findIndex(({ name, subject }) => name === one.name && subject === one.subject) === at,
  );
  const results = await Promise.all(checks.map(async (check) => [check.name, await run(check)] as const));
  const components = new Map<string, ComponentHealth>();
  for (const [name, result] of results)
    if (components.get(name)?.status !== 'DOWN') components.set(name, result);
  const isDown = results.some(([, { status }]) => status === 'DOWN');
  return { status: isDown ? 'DOWN' : 'UP', components: Object.fromEntries(components) };
}

async function run(check: HealthCheck): Promise<ComponentHealth> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(reject, TIMEOUT_MS, { code: 'TIMEOUT' });
  });
  try {
    return { status: (await Promise.race([check.run(), late])) === false ? 'DOWN' : 'UP' };
  } catch (error) {
    const code = causeCodeOf(error);
    return { status: 'DOWN', ...(code && { code }) };
  } finally {
    clearTimeout(timer);
  }
}
