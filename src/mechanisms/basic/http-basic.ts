import { isUtf8 } from 'node:buffer';
import type { AuthenticationManager } from '../../authentication/manager.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { credentialsOf } from '../../web/authorization-header.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';

export interface HttpBasicOptions {
  /** Shown by browsers in their login dialog. Defaults to `api`. */
  realm?: string;
}

export function httpBasic(options: HttpBasicOptions, manager: AuthenticationManager): Feature {
  checkOptions('httpBasic()', options, ['realm']);
  const { realm = 'api' } = options;
  if (!/^[ !#-[\]-~]+$/.test(realm)) {
    throw new ConfigurationError(
      'httpBasic() needs a realm of printable ASCII without quotes or backslashes.',
    );
  }

  async function logIn(exchange: Exchange, encoded: string): Promise<Step> {
    const authentication = await manager.authenticate({ ...decode(encoded), address: exchange.req.ip });
    exchange.authenticate(authentication, 'httpBasic');
    return 'next';
  }

  return {
    filters: {
      httpBasic(exchange) {
        const encoded = exchange.authenticatedBy ? undefined : credentialsOf(exchange.req, 'basic');
        return encoded === undefined ? 'next' : logIn(exchange, encoded);
      },
    },
    challenge: (_exchange, error) =>
      error instanceof AuthenticationError ? `Basic realm="${realm}", charset="UTF-8"` : undefined,
  };
}

function decode(encoded: string): { username: string; password: string } {
  // Buffer.from would skip over characters that are not Base64.
  const bytes = Buffer.from(/^[A-Za-z\d+/]+={0,2}$/.test(encoded) ? encoded : '', 'base64');
  const colon = bytes.indexOf(':');
  if (colon === -1 || !isUtf8(bytes)) {
    throw new AuthenticationError('The Basic credentials are malformed.', { code: 'ERR_BAD_CREDENTIALS' });
  }
  return { username: bytes.toString('utf8', 0, colon), password: bytes.toString('utf8', colon + 1) };
}
