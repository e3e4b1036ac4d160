import type { Request, Response } from 'express';
import { findUser } from '../../authentication/load-user.js';
import type { UserDetails } from '../../authentication/user-details.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import type { ChainConfigurer, Extension } from '../../login/extension.js';
import type { Proof } from '../../login/proof.js';
import { readFields } from '../../web/read-body.js';
import { defaultAccountStore, type AccountStore } from '../account-store.js';
import { LINK_OPTIONS, readLinkOptions, type LinkOptions } from '../links/link-options.js';
import { LinkSender, type LinkMail } from '../links/link-sender.js';
import { Postbox } from '../mail/postbox.js';
import { messages } from '../messages.js';
import { badLink } from '../refusals.js';
import { servePage, typed } from '../routes.js';

const PLACE = 'oneTimeTokenLogin()';
const GENERATE_PATH = '/ott/generate';

/** The options of `oneTimeTokenLogin()`. */
export interface OneTimeTokenOptions extends LinkOptions {
  /** With it, users can also ask by their email. */
  accountStore?: Pick<AccountStore, 'findUsersByEmail'> | undefined;
  /** How long a link is valid. Defaults to `'5m'`. */
  ttl?: Duration;
}

/**
 * Logs a user in with a link that is mailed to their `email`. Opening the link changes nothing: its page has a button.
 *
 * @example
 * httpSecurity().userDetailsService(users).formLogin().with(oneTimeTokenLogin({ origin, sendMail }));
 */
export function oneTimeTokenLogin(options: OneTimeTokenOptions): Extension & { flush(): Promise<void> } {
  checkOptions(PLACE, options, [...LINK_OPTIONS, 'accountStore', 'ttl']);
  const mail: LinkMail = {
    purpose: 'login',
    name: 'ott',
    ttl: parseDuration(`${PLACE} ttl`, options.ttl ?? '5m'),
  };
  let loginPath = '/login';
  const settings = readLinkOptions(PLACE, options, () => `${loginPath}/ott`);
  const postbox = new Postbox(options.sendMail);

  return {
    name: 'oneTimeTokenLogin',
    configure(chain) {
      const { session, tokens } = chain.paths;
      if (session === undefined && tokens === undefined) {
        throw new ConfigurationError(
          `${PLACE} has nothing to keep its logins in. Add formLogin(), sessionManagement() or tokenEndpoints().`,
        );
      }
      const sender = new LinkSender(chain, settings, postbox);
      const store = options.accountStore ?? defaultAccountStore(sender.users);
      const flow = new LinkLogin(chain, sender, mail, store);
      if (tokens !== undefined) serveJson(chain, flow, tokens);
      if (session !== undefined) servePages(chain, flow, (loginPath = session));
    },
    flush: () => postbox.flush(),
  };
}

class LinkLogin {
  constructor(
    private readonly chain: ChainConfigurer,
    readonly sender: LinkSender,
    private readonly mail: LinkMail,
    readonly store: OneTimeTokenOptions['accountStore'],
  ) {}

  async ask(req: Request, res: Response): Promise<void> {
    await readFields(req, res, []);
    const field = this.store && typed(req, 'email') ? 'email' : 'username';
    const name = (await readFields(req, res, [field]))[field].trim();
    this.sender.offer(req, this.mail, () => this.#find(name));
  }

  async logIn(req: Request, res: Response, carrier: 'session' | 'tokens'): Promise<void> {
    const { token } = await readFields(req, res, ['token']);
    const prove = async (): Promise<Proof> => {
      const link = await this.sender.links.open('login', token);
      if (!link || !(await link.use())) {
        const { message, code } = badLink(req);
        throw new AuthenticationError(message, { code });
      }
      // Not by name: the user service may find someone else whose email is this username.
      return { source: 'local', identity: this.chain.identityOf(link.user), factors: { ott: Date.now() } };
    };
    await this.chain.completeLogin(req, { mechanism: 'ott', unguessable: true, prove }, carrier);
  }

  /** Both count, or someone could stop a user's links by registering with that user's email as a name. */
  async #find(name: string): Promise<UserDetails[]> {
    const named = await findUser(this.sender.users, name);
    const byEmail = this.store ? await this.sender.usersByEmail(this.store, name) : [];
    return [...(named ? [named] : []), ...byEmail.filter(({ username }) => username !== named?.username)];
  }
}

function serveJson(chain: ChainConfigurer, flow: LinkLogin, basePath: string): void {
  const post = { method: 'POST', needsLogin: false } as const;
  chain.addEndpoint({
    ...post,
    path: basePath + GENERATE_PATH,
    csrf: 'skip',
    handle: (req, res) => flow.ask(req, res).then(() => res.status(202).end()),
  });
  chain.addEndpoint({
    ...post,
    path: `${basePath}/login/ott`,
    csrf: chain.tokenCsrf,
    handle: (req, res) => flow.logIn(req, res, 'tokens'),
  });
}

function servePages(chain: ChainConfigurer, flow: LinkLogin, loginPath: string): void {
  const path = `${loginPath}/ott`;
  chain.addLoginLink({ id: 'ott', label: messages()('ottLabel'), path: GENERATE_PATH });
  servePage(chain, GENERATE_PATH, {
    show(req) {
      const t = messages(req);
      const fields = [
        { name: 'username', label: t(flow.store ? 'usernameOrEmail' : 'username'), autocomplete: 'username' },
      ];
      return {
        title: t('ottTitle'),
        content: [t('ottHelp'), { form: { action: GENERATE_PATH, submit: t('sendLink'), fields } }],
      };
    },
    submit: (req, res) =>
      flow
        .ask(req, res)
        .then(() => ({ title: messages(req)('ottTitle'), notice: messages(req)('maybeSent') })),
  });
  servePage(chain, path, {
    async show(req) {
      const [t, token] = [messages(req), typed(req, 'token')];
      const link = await flow.sender.links.open('login', token);
      const again = { links: [{ label: t('newLink'), path: GENERATE_PATH }] };
      if (!link) return { title: t('logIn'), error: badLink(req), content: [again] };
      // Show the name, so that a user who was sent someone else's link sees whose account it opens.
      const form = { action: path, submit: t('logIn'), hidden: { token } };
      return { title: t('logIn'), content: [t('ottConfirm', { username: link.user.username }), { form }] };
    },
  });
  chain.addEndpoint({
    method: 'POST',
    path,
    needsLogin: false,
    csrf: 'always',
    handle: (req, res) => flow.logIn(req, res, 'session'),
  });
}
