import express from 'express';
import session from 'express-session';
import {
  authenticationOf,
  BCryptPasswordEncoder,
  createAuthentication,
  csrfToken,
  DelegatingPasswordEncoder,
  httpSecurity,
  logIn,
  rateLimit,
  securityFilterChains,
} from 'portcullis-security';

// Programs written against the first release. They run unchanged on the code that wrote a fixture and on today's.

export const PASSWORD = 'pässword of a released user';
export const CLIENT = { clientId: 'released-site', clientSecret: 'the secret of a test client' };
export const encoders = {
  delegating: new DelegatingPasswordEncoder({ bcryptCost: 4 }),
  bcrypt: new BCryptPasswordEncoder(4),
};

const SECRET = 'Zk3v9Qx1Lr7Tn5Wb2Hc8Jd4Mf6Pg0SyAeUiOoXzVqBw';

/** Admits every name that starts with `partner`, whether or not a local user has it too. */
const partners = {
  authenticate: ({ username, password }) =>
    username?.startsWith('partner') && password === 'partner code'
      ? createAuthentication({
          name: username,
          authorities: ['ROLE_PARTNER'],
          principal: { company: 'acme' },
        })
      : null,
};

/** Returns `{ app, security }` for each kind of app, all on the given stores. */
export function buildApps({
  users,
  refreshTokenStore,
  revocationStore,
  throttleStore,
  sessionStore,
  issuer,
}) {
  const jwt = { secret: SECRET, refreshTokenStore, revocationStore };
  const remembered = { store: refreshTokenStore };
  const chain = () =>
    httpSecurity()
      .userDetailsService(users)
      .passwordEncoder(encoders.delegating)
      .loginThrottle({ store: throttleStore })
      .authorizeHttpRequests((rules) => {
        rules.requestMatchers('/public/**').permitAll();
        rules.anyRequest().authenticated();
      });
  const site = (options) => chain().sessionManagement({ store: sessionStore, ...options });
  const signOn = {
    providers: { company: { issuer, ...CLIENT } },
    linkUser: ({ subject }) => (subject.startsWith('linked') ? subject : true),
  };
  const serve = (security) => ({ security, app: appOf(security, sessionStore, throttleStore) });

  return {
    tokens: serve(chain().jwt(jwt).tokenEndpoints().build()),
    trustClaims: serve(
      chain()
        .authenticationProvider(partners)
        .jwt({ ...jwt, trustClaims: true, issuer: 'https://app.example.com', audience: 'api' })
        .tokenEndpoints()
        .build(),
    ),
    tokenCookies: serve(chain().jwt(jwt).tokenEndpoints({ cookies: true }).build()),
    site: serve(
      site().authenticationProvider(partners).formLogin().oauth2Login(signOn).rememberMe(remembered).build(),
    ),
    namedRealm: serve(
      site({ realm: 'staff', maximumSessions: 1 })
        .formLogin()
        .rememberMe(remembered)
        .csrf({ spa: true })
        .build(),
    ),
    joined: serve(
      securityFilterChains(
        site().securityMatcher('/me', '/api/**').jwt(jwt).tokenEndpoints().build(),
        site().formLogin().rememberMe(remembered).build(),
      ),
    ),
  };
}

function appOf(security, store, throttleStore) {
  const app = express();
  app.use(session({ secret: SECRET, store, resave: false, saveUninitialized: false }), security);
  app.get('/public/csrf', (req, res) => res.json(csrfToken(req)));
  app.post('/public/register/:name', async (req, res) => res.json((await logIn(req, req.params.name)).name));
  app.get('/public/limited', rateLimit({ limit: 2, window: '1h', name: 'limited', store: throttleStore }));
  app.get('/public/limited', (_req, res) => res.end());
  app.all('/me', (req, res) => {
    const { name, authorities, rememberMe, principal } = authenticationOf(req);
    res.json({ name, authorities, rememberMe, company: principal.company, cart: req.session.cart });
  });
  app.post('/cart', (req, res) => res.json((req.session.cart = 'three apples')));
  return app.use(security.errorHandler);
}
