import express5 from 'express';
import session from 'express-session';
import { authenticationOf, csrfToken } from 'portcullis-security';
import { serve } from './http.js';
import { PASSWORD, SECRET } from './users.js';

export const PAGE = { accept: 'text/html,*/*;q=0.8' };

export function sessions(options = {}) {
  return session({ secret: SECRET, resave: false, saveUninitialized: false, ...options });
}

/** A store with only the three methods that express-session requires. `fail` names those that should fail. */
export class PlainStore extends session.Store {
  records = new Map();
  fail = () => false;

  #run(method, id, callback, work) {
    setImmediate(() =>
      this.fail(method, id) ? callback(new Error('store secret')) : callback(null, work()),
    );
  }
  get(id, callback) {
    this.#run('get', id, callback, () => JSON.parse(this.records.get(id) ?? 'null'));
  }
  set(id, record, callback) {
    this.#run('set', id, callback, () => void this.records.set(id, JSON.stringify(record)));
  }
  destroy(id, callback) {
    this.#run('destroy', id, callback, () => void this.records.delete(id));
  }
}

export function siteRules(rules) {
  rules.requestMatchers('/public/**', '/app/public/**').permitAll();
  rules.requestMatchers('/admin/**').hasRole('ADMIN');
  rules.requestMatchers('/settings').fullyAuthenticated();
  rules.anyRequest().authenticated();
}

/**
 * Serves a builder's chain behind express-session. `/public/token` gives a CSRF token, and any other path answers
 * with the caller's name and is noted in `handled`.
 */
export async function startSite(builder, options = {}) {
  const { express = express5, store = new PlainStore(), mount = '/', ahead = [], routes } = options;
  const security = builder.authorizeHttpRequests(siteRules).build();
  const [handled, errors, outages] = [[], [], []];
  security.events.on('serviceFailure', ({ error }) => outages.push(error));

  const router = express.Router();
  routes?.(router);
  router.get('/public/token', (req, res) => res.json(csrfToken(req)));
  router.use((req, res) => {
    handled.push(`${req.method} ${req.path}`);
    res.json(authenticationOf(req).name);
  });
  const app = express();
  if (options.session !== false) app.use(sessions({ store, ...options.session }));
  app.use(mount, ...ahead, options.wrap?.(security) ?? security, router);
  app.use(security.errorHandler, (error, _req, res, _next) => {
    errors.push(error);
    res.status(500).end();
  });
  const server = await serve(app);
  const prefix = mount === '/' ? '' : mount;
  const visitor = (cookies) => newVisitor(server.send, prefix, cookies);
  return { ...server, app, security, store, handled, errors, outages, visitor };
}

/** A client with a cookie jar. */
export function newVisitor(sendPlain, prefix, initialCookies = []) {
  const cookies = new Map(initialCookies);

  async function send(path, options = {}) {
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const response = await sendPlain(path, {
      ...options,
      headers: { ...(cookie && { cookie }), ...options.headers },
    });
    for (const line of response.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value === '') cookies.delete(name);
      else cookies.set(name, value);
    }
    return response;
  }

  const open = (path, headers) => send(path, { headers: { ...PAGE, ...headers } });
  const token = async () => (await send(`${prefix}/public/token`)).body;
  const submit = async (path, fields) =>
    send(path, { headers: PAGE, form: { _csrf: await token(), ...fields } });

  return {
    cookies,
    send,
    open,
    token,
    submit,
    logIn: (username = 'ada', fields = {}) =>
      submit(`${prefix}/login`, { username, password: PASSWORD, ...fields }),
    name: async () => (await send(`${prefix}/public/me`)).body,
  };
}

export function setCookie(response, name) {
  return response.headers['set-cookie']?.find((line) => line.startsWith(`${name}=`));
}

export function recordEvents(security, ...types) {
  const events = [];
  for (const type of types) security.events.on(type, (event) => events.push(event));
  return events;
}
