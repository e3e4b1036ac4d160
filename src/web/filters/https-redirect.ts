import { ConfigurationError, HttpError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { claimsHttps } from '../browser/forwarded.js';
import { publicUrl } from '../browser/locations.js';
import type { Feature } from '../feature.js';

export interface HttpsRedirectOptions {
  /** Where to send clients, such as `example.com:8443`. Defaults to the host they asked for, on port 443. */
  host?: string;
}

const HOST = /^(?:[a-z\d.-]+|\[[a-f\d:.]+\])(?::\d{1,5})?$/i;

export function httpsRedirect(options: HttpsRedirectOptions): Feature {
  checkOptions('redirectToHttps()', options, ['host']);
  if (options.host !== undefined && !HOST.test(options.host)) {
    throw new ConfigurationError(
      "redirectToHttps() needs a host such as 'example.com' or 'example.com:8443'.",
    );
  }

  return {
    filters: {
      httpsRedirect(exchange) {
        const { req, res } = exchange;
        if (req.secure) return 'next';
        if (claimsHttps(req)) {
          // A redirect would come straight back here, for ever.
          throw new HttpError(
            400,
            "X-Forwarded-Proto came from a proxy that is not trusted. Set Express's 'trust proxy'.",
          );
        }
        const host = options.host ?? req.hostname ?? '';
        if (!HOST.test(host)) throw new HttpError(400, 'The Host header is missing or malformed.');
        res.redirect(308, `https://${host}${publicUrl(exchange, req.originalUrl)}`);
        return 'answered';
      },
    },
  };
}
