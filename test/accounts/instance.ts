// One of several processes of an app. It shares a database, and sends its mail over SMTP.
import express from 'express';
import nodemailer from 'nodemailer';
import { BCryptPasswordEncoder, httpSecurity } from 'portcullis-security';
import { accounts, oneTimeTokenLogin } from 'portcullis-security/accounts';
import { openSqlite, sqlAccountStores, sqlStores } from 'portcullis-security/sql';

const { DATABASE, SMTP_PORT, SECRET } = process.env;
const db = await openSqlite(DATABASE);
const { users, ...tokenStores } = await sqlStores(db);
const smtp = nodemailer.createTransport({ host: '127.0.0.1', port: Number(SMTP_PORT), ignoreTLS: true });
const options = {
  origin: 'https://app.example',
  sendMail: (mail) => smtp.sendMail({ from: 'app@app.example', ...mail }),
  ...(await sqlAccountStores(db)),
};
const security = httpSecurity()
  .strict()
  .userDetailsService(users)
  .passwordEncoder(new BCryptPasswordEncoder(4))
  .jwt({ secret: SECRET, ...tokenStores })
  .tokenEndpoints()
  .with(accounts({ ...options, requireVerifiedEmail: true }))
  .with(oneTimeTokenLogin(options))
  .build();
const server = express()
  .use(security)
  .listen(0, '127.0.0.1', () => process.send(server.address().port));
