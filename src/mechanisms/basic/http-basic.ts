import { isUtf8 } from 'node:buffer';
import type { Request } from 'express';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import type { Extension } from '../../login/extension.js';
import { credentialsOf } from '../../web/authorization-header.js';

/** The options of `httpBasic()`. */
export interface HttpBasicOptions {
  /** Shown by browsers in their login dialog. Defaults to `api`. */
  realm?: string;
}

export function httpBasic(options: HttpBasicOptions): Extension {
  checkOptions('httpBasic()', options, ['realm']);
  const { realm = 'api' } = options;
  if (!/^[ !#-[\]-~]+$/.test(realm)) {
    throw new ConfigurationError(
      'httpBasic() needs a realm of printable ASCII without quotes or backslashes.',
    );
  }
  return {
    name: 'httpBasic',
    configure: (chain) =>
      chain.addRequestMechanism({
        name: 'password',
        automatic: true,
        challenge: `Basic realm="${realm}", charset="UTF-8"`,
        read,
        verify(credentials) {
          if (credentials.password !== undefined) return chain.askProviders(credentials);
          throw new AuthenticationError('The Basic credentials are malformed.', {
            code: 'ERR_BAD_CREDENTIALS',
          });
        },
      }),
  };
}

/** Returns an empty object for a malformed header. */
function read(req: Request): { username?: string; password?: string } | undefined {
  const encoded = credentialsOf(req, 'basic');
  if (encoded === undefined) return undefined;
  // Buffer.from would skip over characters that are not Base64.
  const bytes = Buffer.from(/^[A-Za-z\d+/]+={0,2}$/.test(encoded) ? encoded : '', 'base64');
  const colon = bytes.indexOf(':');
  if (colon === -1 || !isUtf8(bytes)) return {};
  return { username: bytes.toString('utf8', 0, colon), password: bytes.toString('utf8', colon + 1) };
}
