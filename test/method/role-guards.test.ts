import { PermitAll, RolesAllowed, Secured } from 'portcullis-security';
import { GetMapping, pathVariable, RestController } from 'portcullis-security/controllers';
import { describe, expect, test } from 'vitest';
import { serveControllers } from '../controllers/support.js';
import { as } from '../support/users.js';

describe.each([
  ['@Secured', Secured],
  ['@RolesAllowed', RolesAllowed],
])('%s on a controller', (_, Guard) => {
  function start() {
    @RestController('/reports')
    @Guard('ADMIN')
    class Reports {
      @GetMapping('/years/:year', pathVariable('year', Number)) find(year) {
        return [year];
      }
      @GetMapping('/index') @PermitAll index() {
        return [];
      }
    }
    return serveControllers([new Reports()]);
  }

  test('tells only a caller with the role that a request is not valid', async () => {
    const { send } = await start();
    expect((await send('/reports/years/last', as('root', 'ROLE_ADMIN'))).status).toBe(400);
    expect((await send('/reports/years/last', as('bob'))).status).toBe(403);
  });

  test('is lifted by @PermitAll for that method alone', async () => {
    const { send } = await start();
    expect((await send('/reports/index', as('bob'))).status).toBe(200);
    expect((await send('/reports/years/2020', as('bob'))).status).toBe(403);
  });
});
