import { exchangeOf } from '../../web/exchange.js';
import { readState } from '../sessions/express-session.js';
import type { RememberMe } from '../sessions/remember-me.js';
import type { SessionCarrier } from '../sessions/session-carrier.js';
import { EVERYONE } from '../sessions/session-records.js';
import { loginIn } from '../sessions/session-binding.js';
import type { KeptLogin, ListingCarrier } from './login-directory.js';

export function sessionListing(carrier: SessionCarrier): ListingCarrier {
  const { sessions, rememberMe } = carrier;
  const records = () => sessions.records('Listing or ending logins', carrier.longestLifetime());
  const inEachCookie = <T>(work: (cookie: RememberMe) => Promise<T>) =>
    Promise.all(carrier.realmCookies().map(work));

  return {
    kind: 'session',
    checkStores: () => rememberMe?.checkStore(),
    async list(name) {
      const [live, remembered] = await Promise.all([
        records().list(name),
        inEachCookie((cookie) => cookie.list(name)),
      ]);
      const inSessions = live.map(({ login, client }): KeptLogin => {
        return { id: login.id, login: loginIn(login), startedAt: login.startedAt, client };
      });
      // A cookie and its session have one id. The cookie knows when the user logged in.
      return [...new Map([...inSessions, ...remembered.flat()].map((kept) => [kept.id, kept])).values()];
    },
    currentId: (req) =>
      exchangeOf(req)?.authenticatedBy === 'session' ? readState(req)?.login?.id : undefined,
    async end(id) {
      await inEachCookie((cookie) => cookie.end(id));
      await records().end(id);
    },
    endAllOf: (name) => carrier.revokeUser(name),
    async endAll() {
      await inEachCookie((cookie) => cookie.endEveryones());
      await records().revokeUser(EVERYONE);
    },
  };
}
