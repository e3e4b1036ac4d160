import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Client } from 'ldapts';
import { parseDuration } from '../../core/duration.js';
import { AuthenticationError, ServiceError } from '../../core/errors.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import { textsOption } from '../../tokens/issuers/text-option.js';
import { LOOPBACK } from '../../tokens/issuers/transport.js';
import { misconfigured, type LdapOptions } from './options.js';

const MAX_CONNECTIONS = 200;

const unavailable = (cause: unknown): ServiceError =>
  new ServiceError(503, 'The directory is unavailable.', { cause });

/** Opens one connection for each piece of work, so that no request inherits another's bind. */
export class Connections {
  readonly #urls: readonly URL[];
  readonly #startTls: boolean;
  readonly #tls: LdapOptions['tls'];
  readonly #timeout: number;
  #open = 0;

  constructor({ url, startTls, allowPlainText, tls = {}, timeout = '5s' }: LdapOptions) {
    checkOptions('ldap() tls', tls, ['ca', 'cert', 'key', 'passphrase', 'servername', 'minVersion']);
    this.#tls = tls;
    this.#startTls = booleanOption('ldap() startTls', startTls);
    this.#timeout = parseDuration('ldap() timeout', timeout);
    const allowsPlain = booleanOption('ldap() allowPlainText', allowPlainText);
    this.#urls = textsOption('ldap() url', url).map((text) => urlOption(text, this.#startTls, allowsPlain));
  }

  /** Any failure but a refused login results in a 503, once every server has been tried. */
  async use<Result>(work: (client: Client) => Promise<Result>): Promise<Result> {
    const library = await import('ldapts').catch((cause: unknown) => {
      throw misconfigured('needs a package: npm install ldapts', cause);
    });
    if (this.#open >= MAX_CONNECTIONS)
      throw unavailable(new Error(`${MAX_CONNECTIONS} connections to the directory are already open.`));
    let failure: unknown;
    for (const url of this.#urls) {
      try {
        return await this.#useServer(library.Client, url, work);
      } catch (error) {
        if (error instanceof AuthenticationError) throw error;
        failure = error;
      }
    }
    throw unavailable(failure);
  }

  async #useServer<Result>(
    LdapClient: typeof Client,
    url: URL,
    work: (client: Client) => Promise<Result>,
  ): Promise<Result> {
    const isLdaps = url.protocol === 'ldaps:';
    const host = url.hostname.replace(/^\[|\]$/g, '');
    const port = Number(url.port || (isLdaps ? 636 : 389));
    const tls = { host, servername: isIP(host) ? undefined : host, ...this.#tls, rejectUnauthorized: true };
    let socket: Socket | undefined;
    // ldapts would reconnect by itself: unbound, and without repeating StartTLS.
    const once =
      <Opened extends Socket>(open: () => Opened) =>
      (): Opened => {
        if (socket) throw new Error('The directory closed the connection.');
        return (socket = open());
      };
    const client = new LdapClient({
      url: url.href,
      ...(isLdaps
        ? { createSecureConnection: once(() => connectTls({ ...tls, port })) }
        : { createConnection: once(() => connect({ host, port, noDelay: true })) }),
    });

    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<never>((_resolve, reject) => {
      const giveUp = () => reject(new Error(`${url.host} did not respond within ${this.#timeout} ms.`));
      timer = setTimeout(giveUp, this.#timeout);
    });
    const run = async (): Promise<Result> => {
      if (this.#startTls) await client.startTLS(tls);
      return work(client);
    };
    this.#open++;
    try {
      return await Promise.race([run(), deadline]);
    } finally {
      this.#open--;
      clearTimeout(timer);
      client.unbind().catch(() => undefined);
      socket?.destroy();
    }
  }
}

function urlOption(text: string, startTls: boolean, allowsPlain: boolean): URL {
  if (!/^ldaps?:\/\/[^/?#@]+\/?$/.test(text) || !URL.canParse(text)) {
    throw misconfigured(
      "url must be a server only, such as 'ldaps://ldap.example.com'. Put the base DN at the end of each DN.",
    );
  }
  const url = new URL(text);
  if (url.protocol === 'ldaps:' && startTls)
    throw misconfigured('startTls is for ldap:// URLs. An ldaps:// connection is already encrypted.');
  if (url.protocol === 'ldaps:' || startTls || allowsPlain || LOOPBACK.test(url.hostname)) return url;
  throw misconfigured(
    `would send passwords to ${url.host} unencrypted. Use ldaps:// or startTls: true, or else set allowPlainText: true.`,
  );
}
