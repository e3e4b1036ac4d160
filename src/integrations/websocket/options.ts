import { parseDuration, type Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import { compileOrigins } from '../../web/origins.js';

/** Options for every kind of long-lived connection. */
export interface ConnectionOptions {
  /** A connection closes within this time after its login ends or its rule stops allowing it. Default `'30s'`. */
  closeWithin?: Duration;
}

/** Options of `secureWebSockets()`. */
export interface HandshakeOptions extends ConnectionOptions {
  /** Other origins whose pages may connect, besides those that the chain's `csrf()` and `cors()` trust. */
  trustedOrigins?: readonly string[];
}

export interface HandshakeSettings {
  /** An Express app. `handle` is missing from its published types. */
  readonly app: { handle(req: object, res: object, done: (error?: unknown) => void): void };
  readonly closeWithin: number;
  readonly trustedOrigins: readonly RegExp[];
}

const LONGEST_WAIT = 24 * 60 * 60 * 1000;

export function closeWithinOf(place: string, { closeWithin = '30s' }: ConnectionOptions): number {
  const milliseconds = parseDuration(`${place} closeWithin`, closeWithin);
  if (milliseconds > LONGEST_WAIT) throw new ConfigurationError(`${place} closeWithin must be '1d' or less.`);
  return milliseconds;
}

export function handshakeSettingsOf(
  place: string,
  app: object,
  options: HandshakeOptions,
): HandshakeSettings {
  if (typeof app !== 'function' || !('settings' in app))
    throw new ConfigurationError(`${place} needs the Express app as its second argument.`);
  return {
    app: app as object as HandshakeSettings['app'],
    closeWithin: closeWithinOf(place, options),
    trustedOrigins: compileOrigins(place, [options.trustedOrigins ?? []].flat()),
  };
}
