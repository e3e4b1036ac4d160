import { createClient } from 'redis';
import { BCryptPasswordEncoder, httpSecurity, type HttpSecurity } from '../../../dist/index.js';
import { redisStores } from '../../../dist/stores/redis/index.js';
import { openPostgres, sqlStores } from '../../../dist/stores/sql/index.js';
import { jwtOptions, LOGIN_COST, twentyRules, type Keys } from '../fixture.js';

export interface StoreUrls {
  readonly postgres: string;
  readonly redis?: string | undefined;
}

/** A chain as it is deployed: `strict()`, users in PostgreSQL, and the rest in Redis if there is one. */
export async function chainOnStores(keys: Keys, { postgres, redis }: StoreUrls): Promise<HttpSecurity> {
  const inSql = await sqlStores(await openPostgres(postgres));
  const { refreshTokenStore, revocationStore, throttleStore } = redis
    ? redisStores(await createClient({ url: redis }).connect())
    : inSql;
  return httpSecurity()
    .strict()
    .userDetailsService(inSql.users)
    .passwordEncoder(new BCryptPasswordEncoder(LOGIN_COST))
    .jwt({ ...jwtOptions(keys), refreshTokenStore, revocationStore })
    .tokenEndpoints()
    .loginThrottle({ store: throttleStore })
    .authorizeHttpRequests(twentyRules);
}
