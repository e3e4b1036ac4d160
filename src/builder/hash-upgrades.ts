import type { UsernamePasswordProvider } from '../authentication/password-provider.js';
import { ServiceError } from '../core/errors.js';
import { noteUpgrade, type UpgradeLog } from '../login/password-stamp.js';
import type { LoginPolicy } from '../login/policy.js';
import type { SessionCarrier } from '../login/sessions/session-carrier.js';
import type { TokenService } from '../login/tokens/token-service.js';

interface Carriers {
  readonly policy: LoginPolicy;
  readonly tokens: TokenService | undefined;
  readonly sessions: SessionCarrier | undefined;
}

/** A new hash would end stamped logins, so it is stored only once every carrier of the app has a note of it. */
export function keepLoginsThroughUpgrades(
  providers: readonly UsernamePasswordProvider[],
  chains: ReadonlySet<Carriers>,
): void {
  async function tellCarriers(username: string, oldHash: string, newHash: string): Promise<boolean> {
    for (const log of [...chains].flatMap(logsOf)) {
      if (!log) return false;
      try {
        await noteUpgrade(log, username, oldHash, newHash);
      } catch (error) {
        if (error instanceof ServiceError) return false;
        throw error;
      }
    }
    return true;
  }
  for (const provider of providers) provider.beforeUpgrade.push(tellCarriers);
}

function logsOf({ policy, tokens, sessions }: Carriers): (UpgradeLog | undefined)[] {
  if (!policy.users || !policy.strictness.enforces('endLoginsOnPasswordChange')) return [];
  return [...(tokens ? [tokens.parts.upgrades] : []), ...(sessions?.upgradeLogs() ?? [])];
}
