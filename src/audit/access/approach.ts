import type { Handler } from '../routing/layers.js';
import { labelOf, shareOf, type Location, type Share } from '../routing/location.js';
import {
  describeCallback,
  describeMiddleware,
  isErrorHandler,
  isMethodOverride,
  isStatic,
  showsNoAnswer,
} from '../routing/middleware.js';
import { handlersAt, isCheck, isFinal, type Registration } from '../routing/registrations.js';
import { bypassOf, type Bypass } from './bypasses.js';
import { canSlipPast, firewallsAmong, type Earlier } from './detours.js';
import { chainsAmong, controllerGates, gatesOf, type Gate } from './gates.js';
import { refusingFiltersOf, type IsUnknown } from './unknown-code.js';

/** Collects, in order, the middleware that requests for one method and location pass before their handler. */
export class Approach {
  readonly gates: Gate[] = [];
  readonly #unknown = new Set<string>();
  /** Code of the route that has run by now. If it responds, no later check runs. */
  #answerer: Bypass | undefined;
  /** Earlier middleware that may respond in place of the route, as a response cache does. */
  #interceptor: Bypass | undefined;

  /** Starts with everything that is registered before the handler's own route. */
  constructor(
    before: readonly Registration[],
    earlier: readonly Earlier[],
    private readonly method: string,
    private readonly location: Location,
    private readonly isUnknown: IsUnknown,
  ) {
    const isFirewalled = firewallsAmong(earlier, method, location).length > 0;
    for (const { registration, share } of earlier) {
      const handlers = handlersAt(registration, method).filter((handler) => !isErrorHandler(handler));
      const firstOwn = handlers.findIndex((handler) => !isCheck(handler));
      // A request belongs to the first route that has a handler for it.
      if (handlers.length === 0 || (registration.route && firstOwn !== -1 && share === 'some')) continue;

      this.#passCallbacks(registration);
      const met = isFirewalled || !canSlipPast(registration.location, location) ? share : 'some';
      const bypass = handlers.some(isCheck)
        ? bypassOf(before, before.indexOf(registration), location, isUnknown)
        : undefined;
      handlers.forEach((handler, index) => {
        // The app's own handler may leave its route with next('route'), past the checks that follow.
        this.#pass(handler, registration, firstOwn === -1 || index < firstOwn ? met : 'some', bypass);
      });
    }
  }

  /** The unknown code that may refuse a request. */
  get unknown(): string[] {
    const filters = chainsAmong(this.gates).flatMap((chain) => refusingFiltersOf(chain, this.isUnknown));
    return [...new Set([...filters, ...this.#unknown])];
  }

  /** Goes through the handler's own route, as far as the handler. */
  enter(registration: Registration, ahead: readonly Handler[], handler: Handler): this {
    this.#passCallbacks(registration);
    for (const one of ahead) {
      this.#pass(one, registration, 'all');
      if (this.isUnknown(one)) this.#mayAnswer(describeMiddleware(one), registration);
    }
    this.#add(controllerGates(handler));
    return this;
  }

  #passCallbacks(registration: Registration): void {
    for (const callback of registration.callbacks) {
      if (!this.isUnknown(callback.handle)) continue;
      const name = describeCallback(callback);
      this.#unknown.add(name);
      this.#mayAnswer(name, registration);
    }
  }

  #pass(handler: Handler, registration: Registration, share: Share, bypass?: Bypass): void {
    this.#add(gatesOf([handler], registration, share, this.method, this.location), bypass);
    const mayRefuse = !isFinal(handler) && !isStatic(handler) && !isMethodOverride(handler);
    if (!mayRefuse || !this.isUnknown(handler)) return;
    const by = describeMiddleware(handler);
    this.#unknown.add(by);
    if (!showsNoAnswer(handler))
      this.#interceptor ??= { by, at: labelOf(registration.location), how: 'intercepts' };
  }

  #mayAnswer(by: string, { location }: Registration): void {
    this.#answerer ??= { by, at: labelOf(location), how: 'answers' };
  }

  #add(gates: readonly Gate[], bypass = this.#answerer ?? this.#interceptor): void {
    this.gates.push(...gates.map((gate) => ({ ...gate, bypass })));
  }
}

export function earlierThan(location: Location, before: readonly Registration[]): Earlier[] {
  return before.flatMap((registration) => {
    const share = shareOf(registration.location, location);
    return share === 'none' ? [] : [{ registration, share }];
  });
}
