import { setTimeout as sleep } from 'node:timers/promises';
import { checkListable } from '../../tokens/refresh-token-store.js';
import { EVERYONE_KEY } from '../../tokens/revocations.js';
import { authenticationOf } from '../../web/exchange.js';
import { keptLoginOf } from '../tokens/token-login.js';
import type { TokenService } from '../tokens/token-service.js';
import type { ListingCarrier } from './login-directory.js';

export function tokenListing(tokens: TokenService): ListingCarrier {
  const { families, realm, stores } = tokens.parts;
  return {
    kind: 'tokens',
    checkStores: () => checkListable('jwt() refreshTokenStore', stores.families),
    async list(name) {
      const kept = (await families.list(name)).map(keptLoginOf);
      return kept.filter(({ login }) => realm.accepts(login.realm, 'refresh'));
    },
    currentId: (req) => authenticationOf(req).claims.pc_fam,
    end: (id) => tokens.endLogin(id),
    endAllOf: (name) => tokens.revokeUser(name),
    async endAll() {
      stores.keep();
      await stores.revocations.revoke(EVERYONE_KEY);
      // `iat` counts whole seconds, so a token from the rest of this second would be rejected too.
      await sleep(1001 - (Date.now() % 1000));
    },
  };
}
