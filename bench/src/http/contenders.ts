// Each peer refuses a bad token with 401 and a missing role with 403. None checks revocation.
import { createPublicKey, createSecretKey, subtle, type KeyObject } from 'node:crypto';
import bcrypt from 'bcryptjs';
import express, { type Request, type RequestHandler } from 'express';
import { expressjwt } from 'express-jwt';
import { createVerifier } from 'fast-jwt';
import helmet from 'helmet';
import { importSPKI, jwtVerify, SignJWT, type CryptoKey } from 'jose';
import passport from 'passport';
import { ExtractJwt, Strategy } from 'passport-jwt';
import pg from 'pg';
import { shareObjectShapes } from '../../../dist/web/object-shapes.js';
import { fullChain, LOGIN_COST, PASSWORD, type Keys, type Library } from '../fixture.js';
import { chainOnStores, type StoreUrls } from '../stores/chain.js';

export interface Setting {
  readonly keys: Keys;
  readonly passwordHash: string;
  readonly stores?: StoreUrls;
  /** The URL of the release's entry point. */
  readonly release?: string;
}

type Claims = { sub?: string; authorities?: string[] };
type Setup = (setting: Setting) => RequestHandler[] | Promise<RequestHandler[]>;

export const CONTENDERS = {
  'unsecured Express': () => [],
  'unsecured Express + shapes': () => [shapes],
  Portcullis: ({ keys, passwordHash }) => [fullChain(keys, passwordHash).build()],
  'Portcullis, this version': async ({ keys }) => [
    withCheapLogins(keys, await import('../../../dist/index.js')),
  ],
  'Portcullis 0.1.0': async ({ keys, release }) => [
    withCheapLogins(keys, (await import(release as string)) as Library),
  ],
  'Portcullis, PostgreSQL': async ({ keys, stores }) => [
    (await chainOnStores(keys, { ...(stores as StoreUrls), redis: undefined })).build(),
  ],
  'Portcullis, PostgreSQL + Redis': async ({ keys, stores }) => [
    (await chainOnStores(keys, stores as StoreUrls)).build(),
  ],
  'helmet + fast-jwt + user query': ({ keys, stores }) => [
    helmet(),
    fastJwt(keys),
    userQuery(stores),
    requireRole,
  ],
  'helmet + fast-jwt + user query, tuned + shapes': ({ keys, stores }) => [
    shapes,
    leanHelmet(),
    fastJwt(keys, (token) => token),
    userQuery(stores, 'user'),
    requireRole,
  ],
  'helmet + fast-jwt, cached': ({ keys }) => [helmet(), fastJwt(keys), requireRole],
  'helmet + fast-jwt, cached, tuned': ({ keys }) => [
    leanHelmet(),
    fastJwt(keys, (token) => token),
    requireRole,
  ],
  'helmet + fast-jwt, cached, tuned + shapes': ({ keys }) => [
    shapes,
    leanHelmet(),
    fastJwt(keys, (token) => token),
    requireRole,
  ],
  'helmet + jose': async ({ keys }) => [helmet(), jose(await documentedJoseKey(keys), keys), requireRole],
  'helmet + jose, tuned': async ({ keys }) => [leanHelmet(), jose(await cryptoKey(keys), keys), requireRole],
  'helmet + jose, tuned + shapes': async ({ keys }) => [
    shapes,
    leanHelmet(),
    jose(await cryptoKey(keys), keys),
    requireRole,
  ],
  'express-jwt': ({ keys }) => [expressJwt(keys.verifying, keys), requireRole],
  'express-jwt, key object': ({ keys }) => [expressJwt(keyObject(keys), keys), requireRole],
  'passport-jwt': ({ keys }) => [passportJwt(keys.verifying, keys), requireRole],
  'passport-jwt, key object': ({ keys }) => [passportJwt(keyObject(keys), keys), requireRole],
  'bcryptjs + jose': async ({ keys, passwordHash }) => {
    const key = await cryptoKey(keys);
    return [bcryptLogin(key, passwordHash), jose(key, keys), requireRole];
  },
} satisfies Record<string, Setup>;

export type ContenderName = keyof typeof CONTENDERS;

const requireRole: RequestHandler = (req, res, next) => {
  if ((req.user as Claims).authorities?.includes('ROLE_USER')) next();
  else res.sendStatus(403);
};

/** Portcullis speeds up Express itself. Giving that to the others shows what its checks really cost. */
const shapes: RequestHandler = (req, res, next) => {
  shareObjectShapes(req, res);
  next();
};

function withCheapLogins(keys: Keys, library: Library): RequestHandler {
  return fullChain(keys, bcrypt.hashSync(PASSWORD, LOGIN_COST), library)
    .passwordEncoder(new library.BCryptPasswordEncoder(LOGIN_COST))
    .build();
}

/** With a `name`, PostgreSQL prepares the query once for each connection. */
function userQuery(stores: StoreUrls | undefined, name?: string): RequestHandler {
  const pool = new pg.Pool({ connectionString: stores?.postgres });
  const text =
    'select id, username, email, authorities, enabled from portcullis_users where username_key = $1';
  return async (req, res, next) => {
    const values = [(req.user as Claims).sub];
    const [user] = (await pool.query<{ authorities: string; enabled: unknown }>({ name, text, values })).rows;
    if (!user || !Number(user.enabled)) return void res.sendStatus(401);
    req.user = { ...user, authorities: JSON.parse(user.authorities) as string[] };
    next();
  };
}

/** Sends only the headers that Portcullis sends over plain HTTP. */
function leanHelmet(): RequestHandler {
  return helmet({
    contentSecurityPolicy: false,
    crossOriginOpenerPolicy: false,
    crossOriginResourcePolicy: false,
    originAgentCluster: false,
    strictTransportSecurity: false,
    xDnsPrefetchControl: false,
    xDownloadOptions: false,
    xPermittedCrossDomainPolicies: false,
  });
}

function tokenOf(req: Request): string {
  return req.headers.authorization?.slice('Bearer '.length) ?? '';
}

function fastJwt(
  { verifying, algorithm }: Keys,
  cacheKeyBuilder?: (token: string) => string,
): RequestHandler {
  const caching = { cache: 10_000, ...(cacheKeyBuilder && { cacheKeyBuilder }) };
  const verify = createVerifier({ key: verifying, algorithms: [algorithm], ...caching });
  return (req, res, next) => {
    try {
      req.user = verify(tokenOf(req));
    } catch {
      res.sendStatus(401);
      return;
    }
    next();
  };
}

function jose(key: CryptoKey | Uint8Array, { algorithm }: Keys): RequestHandler {
  const options = { algorithms: [algorithm] };
  return (req, res, next) => {
    jwtVerify(tokenOf(req), key, options).then(
      ({ payload }) => {
        req.user = payload;
        next();
      },
      () => res.sendStatus(401),
    );
  };
}

function expressJwt(secret: string | KeyObject, { algorithm }: Keys): RequestHandler {
  return expressjwt({ secret, algorithms: [algorithm], requestProperty: 'user' });
}

function passportJwt(key: string | KeyObject, { algorithm }: Keys): RequestHandler {
  const jwtFromRequest = ExtractJwt.fromAuthHeaderAsBearerToken();
  const options = { secretOrKey: key as string, algorithms: [algorithm], jwtFromRequest };
  passport.use(new Strategy(options, (claims, done) => done(null, claims)));
  return passport.authenticate('jwt', { session: false });
}

function bcryptLogin(key: CryptoKey, passwordHash: string): RequestHandler {
  return express.Router().post('/api/auth/login', express.json(), async (req, res) => {
    const { username, password } = req.body as { username: string; password: string };
    if (!(await bcrypt.compare(password, passwordHash))) return res.sendStatus(401);
    const token = new SignJWT({ sub: username })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime('15m');
    return res.json({ accessToken: await token.sign(key) });
  });
}

function keyObject({ algorithm, verifying }: Keys): KeyObject {
  return algorithm === 'HS256' ? createSecretKey(Buffer.from(verifying)) : createPublicKey(verifying);
}

function cryptoKey({ algorithm, verifying }: Keys): Promise<CryptoKey> {
  if (algorithm === 'RS256') return importSPKI(verifying, algorithm);
  const hmac = { name: 'HMAC', hash: 'SHA-256' };
  return subtle.importKey('raw', Buffer.from(verifying), hmac, false, ['sign', 'verify']);
}

async function documentedJoseKey(keys: Keys): Promise<CryptoKey | Uint8Array> {
  return keys.algorithm === 'HS256' ? new TextEncoder().encode(keys.verifying) : cryptoKey(keys);
}
