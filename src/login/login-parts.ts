import type { AuthenticationManager } from '../authentication/manager.js';
import type { ThrottleStore } from '../throttle/throttle-store.js';
import type { Feature } from '../web/feature.js';
import type { FactorGate } from './factors/factor-gate.js';
import type { LoginDirectory } from './listing/login-directory.js';
import type { LoginFlow } from './pages/login-flow.js';
import type { LoginOffer } from './pages/login-page.js';
import type { LoginPolicy } from './policy.js';
import type { ProviderLogout } from './sessions/logout.js';
import type { TokenFlow } from './tokens/token-flow.js';

/** The pieces behind a `ChainConfigurer`, which the built-in mechanisms may reach. */
export interface LoginParts {
  readonly policy: LoginPolicy;
  readonly factors: FactorGate;
  readonly manager: AuthenticationManager;
  /** Absent on a chain without sessions. */
  readonly sessionFlow: LoginFlow | undefined;
  /** Absent on a chain without token endpoints. */
  readonly tokenFlow: TokenFlow | undefined;
  readonly logoutPath: string | undefined;
  readonly directory: LoginDirectory;
  readonly throttleStore: ThrottleStore | undefined;
  readonly features: Feature[];
  readonly offer: LoginOffer;
  readonly providerLogouts: ProviderLogout[];
}
