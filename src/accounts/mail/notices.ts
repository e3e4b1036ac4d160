import type { Request } from 'express';
import type { UserDetails } from '../../authentication/user-details.js';
import { currentContext } from '../../core/context.js';
import { loadAccount } from '../../login/account-key.js';
import { emailOf } from '../account-store.js';
import type { Context } from '../context.js';
import { messages } from '../messages.js';

/** Mails the owner about each `accountChanged` event of the chain. */
export function mailChanges(context: Context): void {
  context.chain.events.on('accountChanged', ({ account, summary }) => {
    const req = currentContext()?.caller?.req as Request | undefined;
    mailNotice(context, req, summary, () => loadAccount(context.users, account));
  });
}

export function mailNotice(
  { chain, postbox }: Context,
  req: Request | undefined,
  summary: string,
  findUser: () => Promise<UserDetails | undefined>,
): void {
  const t = messages(req);
  postbox.later(chain.events, async () => {
    const user = await findUser();
    if (user)
      await postbox.send(
        emailOf(user),
        t('noticeSubject'),
        t('noticeText', { summary, username: user.username }),
      );
  });
}
