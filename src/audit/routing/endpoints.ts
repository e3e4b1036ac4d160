import type { Chain } from '../../builder/assemble-chain.js';
import type { Endpoint } from '../../web/feature.js';
import { selectorOf } from '../../builder/selectors.js';
import type { Handler } from './layers.js';
import { locationOf, shareOf, stepsOf, type Location, type Step } from './location.js';

export interface PlacedEndpoint extends Endpoint {
  readonly chain: Chain;
  readonly location: Location;
}

/**
 * The endpoints of a security middleware: at their own path if that is inside its mount path, and otherwise below
 * the mount.
 */
export function endpointsOf(handle: Handler, mount: Location): PlacedEndpoint[] {
  return (selectorOf(handle)?.chains ?? []).flatMap((chain) =>
    chain.endpoints.map((endpoint) => {
      const [step] = stepsOf([{ label: endpoint.path, sources: [endpoint.path] }], {}, true) as [Step];
      const alone = locationOf([step]);
      const location =
        shareOf(mount, alone) === 'none' ? locationOf([...mount.steps.slice(0, -1), step]) : alone;
      return { ...endpoint, chain, location };
    }),
  );
}
