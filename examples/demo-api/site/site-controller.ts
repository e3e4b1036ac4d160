import { readFileSync } from 'node:fs';
import type { Request, Response } from 'express';
import { authenticationOf } from 'portcullis-security';
import { GetMapping, httpRequest, httpResponse, RestController } from 'portcullis-security/controllers';

/** A form login ends on the home page, which would otherwise seem not to know of it. */
const SESSION_NOTE = `<p class="card note">You have a session: <a href="/account">open your account</a>.
  This page calls the API with a token, so it has a login of its own.</p>`;

@RestController
export class SiteController {
  readonly #home = readFileSync(new URL('home.html', import.meta.url), 'utf8');

  @GetMapping('/', httpRequest(), httpResponse())
  home(request: Request, response: Response): string {
    response.type('html');
    return this.#home.replace('<!-- session -->', authenticationOf(request).anonymous ? '' : SESSION_NOTE);
  }

  /** Browsers ask for it on the built-in pages, which name no icon. */
  @GetMapping('/favicon.ico', httpResponse())
  icon(response: Response): void {
    response.redirect(301, '/assets/icon.svg');
  }
}
