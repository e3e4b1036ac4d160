import { createRequire } from 'node:module';
import { initTRPC, TRPCError } from '@trpc/server';
import { createExpressMiddleware } from '@trpc/server/adapters/express';
import { TRPC_ERROR_CODES_BY_KEY } from '@trpc/server/rpc';
import express from 'express';
import { HttpError, PreAuthorize, withGuards } from 'portcullis-security';
import { formatApolloError, formatGraphQLError, formatTrpcError } from 'portcullis-security/graphql';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../../support/http.js';
import { as, securityWithNamedCallers } from '../../support/users.js';

// graphql refuses a schema from its other build, and Vite would load that one for `import`.
const require = createRequire(import.meta.url);
const { ApolloServer } = require('@apollo/server');
const { expressMiddleware } = require('@as-integrations/express5');
const { buildSchema } = require('graphql');
const { createHandler } = require('graphql-http/lib/use/express');

const ADMIN = as('ada', 'ROLE_ADMIN');
const adminOnly = (work) => withGuards(work, PreAuthorize("hasRole('ADMIN')"));
const fail = (error) => {
  throw error;
};
const resolvers = {
  open: () => 'open',
  secret: adminOnly(() => 'secret'),
  later: () => new Promise(setImmediate).then(adminOnly(async () => 'later')),
  broken: withGuards(() => 'broken', PreAuthorize('@broken.check()')),
  crash: () => fail(Object.assign(new Error('unrelated'), { status: 403 })),
};

function serveAt(path, ...handlers) {
  const security = securityWithNamedCallers()
    .beans({ broken: { check: () => fail(new Error('database password')) } })
    .authorizeHttpRequests((auth) => auth.anyRequest().permitAll())
    .build();
  return serve(
    express()
      .use(security)
      .use(path, ...handlers),
  );
}

const schema = buildSchema(`type Query { ${Object.keys(resolvers).map((name) => `${name}: String`)} }`);

async function apollo(options?) {
  const server = new ApolloServer({
    schema,
    rootValue: resolvers,
    formatError: formatApolloError,
    includeStacktraceInErrorResponses: true,
  });
  await server.start();
  onTestFinished(() => server.stop());
  return serveAt('/graphql', express.json(), expressMiddleware(server, options));
}

describe.each([
  ['Apollo Server', apollo],
  [
    'graphql-http',
    () =>
      serveAt('/graphql', createHandler({ schema, rootValue: resolvers, formatError: formatGraphQLError })),
  ],
])('%s', (_, start) => {
  test.each(['secret', 'later'])('denies the field %s with a code, and returns the others', async (field) => {
    const { send } = await start();
    const [anonymous, bob, ada] = await Promise.all(
      [{}, as('bob'), ADMIN].map((caller) =>
        send('/graphql', { json: { query: `{ open ${field} }` }, ...caller }),
      ),
    );
    expect(ada.body).toEqual({ data: { open: 'open', [field]: field } });
    expect(bob).toMatchObject({
      status: 200,
      body: { data: { open: 'open', [field]: null }, errors: [{ path: [field] }] },
    });
    expect(bob.body.errors[0].extensions).toEqual({ code: 'FORBIDDEN', reason: 'ERR_ACCESS_DENIED' });
    expect(anonymous.body.errors[0].extensions).toEqual({
      code: 'UNAUTHENTICATED',
      reason: 'ERR_UNAUTHENTICATED',
    });
  });

  test.each(['broken', 'crash', 'unknown'])('does not call the failure of %s a denial', async (field) => {
    const { text, body } = await (
      await start()
    ).send('/graphql', { json: { query: `{ ${field} }` }, ...ADMIN });
    expect(body.errors).toHaveLength(1);
    expect(text).not.toMatch(/FORBIDDEN|UNAUTHENTICATED|database password/);
  });
});

test("a denial in Apollo's context function has its code", async () => {
  const { send } = await apollo({ context: adminOnly(async () => ({})) });
  const { body } = await send('/graphql', { json: { query: '{ open }' }, ...as('bob') });
  expect(body.errors[0].extensions.code).toBe('FORBIDDEN');
});

describe('tRPC', () => {
  const t = initTRPC.create({ errorFormatter: formatTrpcError, isDev: true });
  const router = t.router({
    ...Object.fromEntries(Object.entries(resolvers).map(([name, work]) => [name, t.procedure.query(work)])),
    change: t.procedure.mutation(resolvers.later),
    feed: t.procedure.subscription(
      adminOnly(async function* () {
        yield 'news';
      }),
    ),
    status: t.procedure.input(Number).query(({ input }) => fail(new HttpError(input, 'No.'))),
    hidden: t.procedure.query(() =>
      resolvers.later().catch((cause) => fail(new TRPCError({ code: 'NOT_FOUND', cause }))),
    ),
  });
  const start = (options?) => serveAt('/trpc', createExpressMiddleware({ router, ...options }));

  test.each([['secret'], ['later'], ['change', { json: {} }]])(
    'denies %s with 401 and 403',
    async (name, options) => {
      const { send } = await start();
      const call = (caller?) => send(`/trpc/${name}`, { ...options, ...caller });
      expect(await call()).toMatchObject({
        status: 401,
        body: { error: { data: { code: 'UNAUTHORIZED' } } },
      });
      const { status, body } = await call(as('bob'));
      expect([status, body.error.data]).toEqual([
        403,
        { code: 'FORBIDDEN', httpStatus: 403, path: name, reason: 'ERR_ACCESS_DENIED' },
      ]);
      expect((await call(ADMIN)).status).toBe(200);
    },
  );

  test('denies one call of a batch, a subscription and a context', async () => {
    const { send } = await start();
    expect((await send('/trpc/open,secret?batch=1&input={}', as('bob'))).body).toMatchObject([
      { result: { data: 'open' } },
      { error: { data: { code: 'FORBIDDEN' } } },
    ]);
    expect((await send('/trpc/feed', as('bob'))).text).toContain('"FORBIDDEN"');
    expect((await send('/trpc/feed', ADMIN)).text).toContain('"news"');
    const guarded = await start({ createContext: adminOnly(() => ({})) });
    expect((await guarded.send('/trpc/open', as('bob'))).status).toBe(403);
  });

  test.each([400, 401, 403, 404, 409, 429])(
    "gives an HttpError %i tRPC's own name and number",
    async (status) => {
      const response = await (await start()).send(`/trpc/status?input=${status}`);
      const { code, data } = response.body.error;
      expect([response.status, code]).toEqual([status, TRPC_ERROR_CODES_BY_KEY[data.code]]);
    },
  );

  test.each([
    ['broken', 500],
    ['crash', 500],
    ['hidden', 404],
  ])('leaves %s a %i', async (name, status) => {
    expect((await (await start()).send(`/trpc/${name}`, as('bob'))).status).toBe(status);
  });
});
