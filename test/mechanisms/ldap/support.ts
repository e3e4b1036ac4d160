import { authenticationOf } from 'portcullis-security';
import { ldap } from 'portcullis-security/ldap';
import { startSite } from '../../support/site.js';
import { DIRECTORY_PASSWORD } from '../../support/slapd.js';
import { basic, securityWithUsers } from '../../support/users.js';

/** A site with local users and a directory. `ask` makes one Basic request, and returns the caller or the error code. */
export async function startLdapSite(options, builder = securityWithUsers()) {
  const site = await startSite(builder.formLogin().httpBasic().loginThrottle(false).with(ldap(options)), {
    routes: (router) => router.get('/me', (req, res) => res.json(authenticationOf(req))),
  });
  const callerIn = ({ status, body }) => (status === 200 ? body : body.code);
  return {
    ...site,
    ask: async (name, password = DIRECTORY_PASSWORD) =>
      callerIn(await site.send('/me', basic(name, password))),
    /** Starts a session, and returns a function that asks who its caller is now. */
    async session(name, password = DIRECTORY_PASSWORD) {
      const visitor = site.visitor();
      await visitor.logIn(name, { password });
      return async () => callerIn(await visitor.send('/me'));
    },
  };
}
