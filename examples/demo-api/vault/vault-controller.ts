import type { Request, Response } from 'express';
import { PreAuthorize, sendPage } from 'portcullis-security';
import { GetMapping, httpRequest, httpResponse, RestController } from 'portcullis-security/controllers';

const SECRET = 'The key to the gate is under the third flagstone.';

/** One rule for both kinds of client: a browser is asked for the missing factor, and a script gets a 401. */
@RestController
@PreAuthorize('isMultiFactor()')
export class VaultController {
  @GetMapping('/api/vault')
  secret(): { secret: string } {
    return { secret: SECRET };
  }

  @GetMapping('/vault', httpRequest(), httpResponse())
  page(request: Request, response: Response): Promise<void> {
    return sendPage(request, response, {
      title: 'The vault',
      notice: 'You have proved two factors.',
      content: [SECRET, { links: [{ label: 'Back to your account', path: '/account' }] }],
    });
  }
}
