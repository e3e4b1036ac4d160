import type { Feature } from '../../web/feature.js';
import { abandonSession, sessionCookieName, storeOf } from './express-session.js';

/** Stops an app-wide express-session from starting a session, as `saveUninitialized` would for each request. */
export function stateless(): Feature {
  return {
    filters: {
      context({ req }) {
        if (storeOf(req) && !sessionCookieName(req)) abandonSession(req);
        return 'next';
      },
    },
  };
}
