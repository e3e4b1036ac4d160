import { AsyncLocalStorage } from 'node:async_hooks';
import type { Guard } from './guard.js';

// Apart from the security context, which a decorator on the way may replace with `runAs`.
const storage = new AsyncLocalStorage<Passage>();

/** The guards of one layer share one list. */
export type ArgsByGuard = ReadonlyMap<Guard, readonly unknown[]>;

/** How far one call got through the guards that stand below someone else's decorator. */
export class Passage {
  readonly passed = new Set<Guard>();
  /** The arguments with which the call reached each guard. A decorator between two guards may change them. */
  readonly args = new Map<Guard, readonly unknown[]>();
  /** Why the guards handed back no checked result: they threw, `onDenied` answered, or the method threw. */
  interruption: 'refusal' | 'fallback' | 'error' | undefined;
  /** What the guards threw. */
  refusal: unknown;

  constructor(
    /** Identifies the method. */
    readonly member: object,
    /** The same call, as seen from above another decorator. */
    private readonly outer: Passage | undefined,
  ) {}

  run<T>(work: () => T): T {
    return storage.run(this, work);
  }

  arrive(guards: readonly Guard[], args: readonly unknown[]): void {
    for (const guard of guards) this.args.set(guard, args);
    this.outer?.arrive(guards, args);
  }

  pass(guards: readonly Guard[]): void {
    for (const guard of guards) this.passed.add(guard);
    this.outer?.pass(guards);
  }

  interrupt(interruption: Passage['interruption'], refusal?: unknown): void {
    this.refusal = refusal;
    this.interruption = interruption;
    this.outer?.interrupt(interruption, refusal);
  }
}

export function currentPassage(member: object): Passage | undefined {
  const passage = storage.getStore();
  return passage?.member === member ? passage : undefined;
}
