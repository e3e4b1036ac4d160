import express, { type Express } from 'express';
import { authenticationOf, createAuthentication, HttpError } from 'portcullis-security';
import { createSecurity } from './security.js';
import { userBody, Users } from './users.js';

/** A part of the RealWorld API. The chain itself serves `POST /api/users/login` and `POST /api/users/logout`. */
export function createApp(users = new Users(), secret = process.env.JWT_SECRET): Express {
  const security = createSecurity(users, secret);
  const app = express().use(security, express.json());

  app.post('/api/users', async (req, res) => {
    const user = await users.register(Object(req.body?.user));
    const identity = createAuthentication({ name: user.username, authorities: user.authorities });
    res.status(201).json(userBody(user, await security.tokens.issueAccessToken(identity)));
  });

  app.get('/api/user', (req, res) => {
    res.json(userBody(authenticationOf(req).principal, req.get('Authorization')?.split(' ').at(-1)));
  });

  // The route is public, so a token is optional here.
  app.get('/api/profiles/:username', (req, res) => {
    const user = users.loadUserByUsername(req.params.username);
    if (user?.username !== req.params.username) throw new HttpError(404, 'There is no such profile.');
    const isMe = authenticationOf(req).principal.id === user.id;
    res.json({ profile: { username: user.username, bio: user.bio, isMe } });
  });

  return app.use(security.errorHandler);
}
