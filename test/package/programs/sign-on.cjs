const express = require('express');
const session = require('express-session');
const { serve } = require('./log-in.cjs');

/** Signs on at the provider that the check started, and returns the user's name. */
module.exports = function signOn({ authenticationOf, httpSecurity }) {
  const { ISSUER, SIGN_IN_URL, JWT_SECRET } = process.env;
  const security = httpSecurity()
    .oauth2Login({
      providers: {
        company: { issuer: ISSUER, clientId: 'app', clientSecret: 'secret', namePrefix: 'company:' },
      },
    })
    .authorizeHttpRequests((rules) => rules.anyRequest().authenticated())
    .build();
  const app = express().use(
    session({ secret: JWT_SECRET, resave: false, saveUninitialized: false }),
    security,
  );
  app.get('/me', (req, res) => res.json(authenticationOf(req).name));

  return serve(app, async (url) => {
    const cookies = new Map();
    async function open(address) {
      const response = await fetch(address, {
        redirect: 'manual',
        headers: { cookie: [...cookies.values()].join('; ') },
      });
      for (const line of response.headers.getSetCookie()) cookies.set(line.split('=')[0], line.split(';')[0]);
      return response;
    }
    const body = (await open(`${url}/oauth2/authorization/company`)).headers.get('location');
    await open(await (await fetch(SIGN_IN_URL, { method: 'POST', body })).text());
    return (await open(`${url}/me`)).json();
  });
};
