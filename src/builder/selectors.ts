import type { ChainSelector } from './chain-selector.js';

const selectors = new WeakMap<object, ChainSelector>();

export function registerSelector(middleware: object, selector: ChainSelector): void {
  selectors.set(middleware, selector);
}

/** The chains behind a middleware, if it is ours. */
export function selectorOf(middleware: object): ChainSelector | undefined {
  return selectors.get(middleware);
}
