import { join } from 'node:path';
import { createTransport } from 'nodemailer';
import type { Mail } from 'portcullis-security/accounts';
import { Component, Inject } from 'portcullis-security/container';
import { Settings } from '../config/settings.js';
import { writeToOutbox } from './outbox.js';

@Component
@Inject(Settings)
export class Mailer {
  readonly send: (mail: Mail) => Promise<unknown>;

  constructor({ smtpUrl, mailFrom, dataDir }: Settings) {
    const smtp = smtpUrl && createTransport(smtpUrl);
    this.send = (mail) =>
      smtp ? smtp.sendMail({ from: mailFrom, ...mail }) : writeToOutbox(join(dataDir, 'outbox'), mail);
  }
}
