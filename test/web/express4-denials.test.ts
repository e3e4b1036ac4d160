import express4 from 'express4';
import express418 from 'express418';
import { AccessDeniedError, PreAuthorize, withGuards } from 'portcullis-security';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../support/http.js';
import { as, securityWithNamedCallers } from '../support/users.js';

const tick = () => new Promise(setImmediate);
const adminOnly = (work) => withGuards(work, PreAuthorize("hasRole('ADMIN')"));
const secret = adminOnly(async () => 'secret');
const show = async (_req, res) => res.send(await tick().then(secret));

/** Takes the place of vitest's listener, which would fail the run. */
function recordUnhandled() {
  const [others, unhandled] = [process.listeners('unhandledRejection'), []];
  process.removeAllListeners('unhandledRejection').on('unhandledRejection', (error) => unhandled.push(error));
  onTestFinished(() => {
    process.removeAllListeners('unhandledRejection');
    for (const listener of others) process.on('unhandledRejection', listener);
  });
  return unhandled;
}

describe.each([
  ['4', express4],
  ['4.18', express418],
])('Express %s', (_, express) => {
  async function start(addRoutes) {
    const security = securityWithNamedCallers()
      .beans({ broken: { check: () => Promise.reject(new Error('down')) } })
      .authorizeHttpRequests((auth) => auth.anyRequest().permitAll())
      .build();
    security.events.on('serviceFailure', () => {});
    const app = express().use(security);
    addRoutes(app);
    const errors = [];
    app.use((error, _req, _res, next) => next((errors.push(error), error)), security.errorHandler);
    return { errors, unhandled: recordUnhandled(), ...(await serve(app)) };
  }

  test.each(
    Object.entries({
      'an async handler': (app) => app.get('/a/:id', show),
      'a guarded handler': (app) =>
        app.get(
          '/a/:id',
          adminOnly(async (_req, res) => res.send('secret')),
        ),
      'a bound handler': (app) => app.get('/a/:id', show.bind(null)),
      'a handler that returns a promise': (app) => app.get('/a/:id', (req, res) => show(req, res)),
      'a promise that is denied at once': (app) =>
        app.get('/a/:id', (_req, res) => secret().then((text) => res.send(text))),
      middleware: (app) => app.use(show),
      'a router': (app) => app.use('/a', express.Router().get('/:id', show)),
      'a sub-app': (app) => app.use('/a', express().get('/:id', show)),
      'a param callback': (app) => app.param('id', show).get('/a/:id', () => {}),
      "a router's param callback": (app) =>
        app.use(
          '/a',
          express
            .Router()
            .param('id', show)
            .get('/:id', () => {}),
        ),
      'an error handler': (app) =>
        app.use(
          (_req, _res, next) => next(new Error('first')),
          async (_error, req, res, _next) => show(req, res),
        ),
      'a handler that passes its own errors on': (app) =>
        app.get('/a/:id', (req, res, next) => {
          const work = show(req, res);
          work.then(() => {}).catch(next);
          return work;
        }),
    }),
  )('answers a denial in %s, once', async (_, addRoutes) => {
    const { send, errors, unhandled } = await start(addRoutes);
    expect([(await send('/a/1')).status, (await send('/a/1', as('bob'))).status]).toEqual([401, 403]);
    expect((await send('/a/1', as('ada', 'ROLE_ADMIN'))).text).toBe('secret');
    expect([errors.length, unhandled]).toEqual([2, []]);
  });

  test('answers an HttpError that a handler throws, and a rule that fails', async () => {
    const { send, unhandled } = await start((app) =>
      app
        .get('/thrown', async () => Promise.reject(new AccessDeniedError()))
        .get(
          '/broken',
          withGuards(async () => {}, PreAuthorize('@broken.check()')),
        ),
    );
    expect([(await send('/thrown')).status, (await send('/broken')).status, unhandled]).toEqual([
      403,
      500,
      [],
    ]);
  });

  const unrelated = new Error('unrelated');
  const failLate = async (res) => {
    res.end();
    throw unrelated;
  };

  test.each([
    async (_req, res) => failLate(res),
    (_req, res) => failLate(res),
    (_req, res) => secret().catch(() => failLate(res)),
  ])('leaves unrelated rejection %# unhandled', async (handler) => {
    const { send, errors, unhandled } = await start((app) => app.get('/', handler));
    await send('/');
    await vi.waitFor(() => expect([errors, unhandled]).toEqual([[], [unrelated]]));
  });

  test('adds no unhandled rejection where the app has handled one', async () => {
    const { send, unhandled } = await start((app) =>
      app.get('/', (_req, res) => {
        const work = failLate(res);
        work.catch(() => {});
        return work;
      }),
    );
    await send('/').then(tick);
    expect(unhandled).toEqual([]);
  });
});
