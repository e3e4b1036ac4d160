import { parseDuration, type Duration } from '../../core/duration.js';
import { checkOptions, countOption } from '../../core/options.js';

/** The options of `openPostgres()` and `openMysql()`. */
export interface PoolOptions {
  /** The longest wait for a connection, and for each query. Default `'2s'`. */
  timeout?: Duration;
  /** Default 10. */
  maxConnections?: number;
}

export function readPoolOptions(place: string, options: PoolOptions): { timeout: number; max: number } {
  checkOptions(place, options, ['timeout', 'maxConnections']);
  return {
    timeout: parseDuration(`${place} timeout`, options.timeout ?? '2s'),
    max: countOption(`${place} maxConnections`, options.maxConnections, 10),
  };
}
