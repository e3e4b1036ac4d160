import { Strategy as LocalStrategy } from 'passport-local';
import { exposeUser, passportStrategy } from 'portcullis-security/passport';
import { expect, test } from 'vitest';
import { startSite } from '../../support/site.js';
import { encoder, PASSWORD, securityWithUsers } from '../../support/users.js';

const hash = await encoder.encode(PASSWORD);

class Row {
  _id = 'a1';
  username = 'ada';
  password = hash;
  authorities = [];
  apiKey = 'shown';
  recoveryAnswer = 'SECRET';
  toJSON() {
    return { username: this.username, apiKey: this.apiKey, password: this.password };
  }
}

const routes = (router) =>
  router
    .use(exposeUser())
    .get('/profile', (req, res) => res.json({ user: req.user }))
    .get('/fields', (req, res) => res.json([req.user._id, req.user.recoveryAnswer]));
const builder = () => securityWithUsers({ loadUserByUsername: () => new Row() });

test('res.json(req.user) leaves out what toJSON hides, and handlers can still read it', async () => {
  const ada = (await startSite(builder().formLogin(), { routes })).visitor();
  await ada.logIn();
  expect((await ada.send('/profile')).body).toEqual({ user: { username: 'ada', apiKey: 'shown' } });
  expect((await ada.send('/fields')).body).toEqual(['a1', 'SECRET']);
});

test('an external user keeps its id, and nothing else that toJSON hides', async () => {
  const strategy = new LocalStrategy((_username, _password, done) => done(null, new Row()));
  const extension = passportStrategy(strategy, { path: '/login', linkUser: () => true });
  const site = await startSite(builder().sessionManagement().with(extension), { routes });
  const ada = site.visitor();
  await ada.logIn();
  expect((await ada.send('/fields')).body).toEqual(['a1', null]);
  expect([...site.store.records.values()].join()).not.toContain('SECRET');
});
