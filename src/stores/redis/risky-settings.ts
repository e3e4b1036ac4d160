import { warnOnce } from '../../core/warnings.js';
import { onEachPrimary, type Driver } from './clients.js';

/** Uses INFO, because hosted Redis often forbids CONFIG. */
export async function warnOfRiskySettings(driver: Driver): Promise<void> {
  for (const info of await onEachPrimary(driver, (send) => send(['INFO']).then(String))) {
    const policy = /^maxmemory_policy:([\w-]+)/m.exec(info)?.[1];
    if (policy !== undefined && policy !== 'noeviction') {
      warnOnce(
        'PORTCULLIS_REDIS_EVICTION',
        `Redis has maxmemory-policy ${policy}. When it is full, it logs users out and forgets failed logins. ` +
          'Set maxmemory-policy noeviction.',
      );
    }
    if (/^aof_enabled:0/m.test(info)) {
      warnOnce(
        'PORTCULLIS_REDIS_PERSISTENCE',
        'Redis has appendonly no. A restart loses revocations, which logs everyone out. ' +
          'Set appendonly yes and appendfsync always.',
      );
    }
  }
}
