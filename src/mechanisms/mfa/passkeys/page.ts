import type { Request, Response } from 'express';
import type { PageForm, PageLink } from '../../../login/pages/blocks.js';
import { sendPage } from '../../../login/pages/send-page.js';
import { messages } from './messages.js';
import type { Passkey } from './passkey-accounts.js';
import { SCRIPT_PATH } from './script.js';

export const PAGE = '/webauthn/register';

export interface PasskeyList {
  readonly passkeys: readonly Passkey[];
  /** Of a user who must add a factor before their login completes. */
  readonly challenge: string | undefined;
  readonly back: readonly PageLink[];
  readonly error?: unknown;
}

export function sendListPage(
  req: Request,
  res: Response,
  { passkeys, challenge, back, error }: PasskeyList,
): Promise<void> {
  const t = messages(req);
  const dayOf = (time: number) =>
    new Date(time).toLocaleDateString(t.language, { dateStyle: 'medium', timeZone: 'UTC' });
  const rowOf = ({ id, name, createdAt, lastUsedAt }: Passkey) => [
    name,
    dayOf(createdAt),
    lastUsedAt === undefined ? t('never') : dayOf(lastUsedAt),
    { action: `${PAGE}/${id}/name`, submit: t('rename'), secondary: true },
    { action: `${PAGE}/${id}/delete`, submit: t('remove'), secondary: true },
  ];
  const add: PageForm = {
    action: PAGE,
    submit: t('add'),
    fields: [{ name: 'name', label: t('newName'), hint: t('nameHint'), optional: true }],
    hidden: challenge === undefined ? undefined : { challenge },
  };
  const table = { columns: [t('name'), t('created'), t('lastUsed'), '', ''], rows: passkeys.map(rowOf) };
  const content = [t('intro'), passkeys.length > 0 && table, { form: add }, !challenge && { links: back }];
  return sendPage(req, res, { title: t('title'), error, script: SCRIPT_PATH, content });
}

export function sendRenamePage(req: Request, res: Response, { id, name }: Passkey): Promise<void> {
  const t = messages(req);
  const fields = [{ name: 'name', label: t('name'), value: name }];
  const form = { action: `${PAGE}/${id}/name`, submit: t('rename'), fields };
  return sendPage(req, res, { title: t('title'), content: [{ form }] });
}

/** `finish` is the form that completes the login. */
export function sendAddedPage(req: Request, res: Response, finish: Omit<PageForm, 'submit'>): Promise<void> {
  const t = messages(req);
  const content = [{ form: { ...finish, submit: t('continue') } }];
  return sendPage(req, res, { title: t('title'), notice: t('added'), content });
}
