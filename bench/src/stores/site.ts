// The app whose round trips are counted. It takes tokens and sessions.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { RedisStore } from 'connect-redis';
import express from 'express';
import session from 'express-session';
import { createClient } from 'redis';
import { answerCalls } from '../child.js';
import { generateKeys, PATH } from '../fixture.js';
import { chainOnStores, type StoreUrls } from './chain.js';

const api = {
  async listen(stores: StoreUrls, disableTouch: boolean): Promise<number> {
    const keys = generateKeys('HS256');
    const client = stores.redis ? await createClient({ url: stores.redis }).connect() : undefined;
    const store = client && new RedisStore({ client, disableTouch });
    const security = (await chainOnStores(keys, stores)).formLogin().csrf(false).build();
    const server = express()
      .use(session({ store, secret: keys.signing, resave: false, saveUninitialized: false }), security)
      .get(PATH, (_req, res) => void res.json({ status: 'shipped' }))
      .listen(0, '127.0.0.1');
    await once(server, 'listening');
    return (server.address() as AddressInfo).port;
  },
};

export type SiteApi = typeof api;

answerCalls(api);
