import type { Request, Response } from 'express';
import type { PageField, PageForm, PageLink } from '../../../login/pages/blocks.js';
import { sendPage } from '../../../login/pages/send-page.js';
import { messages } from './messages.js';
import type { Setup } from './setup.js';

export const PAGE = '/totp';

interface View {
  /** Of a user who must add a factor before their login completes. */
  readonly challenge: string | undefined;
  readonly error?: unknown;
}

export function codeField(req?: Request): PageField {
  return { name: 'code', label: messages(req)('code'), type: 'tel', autocomplete: 'one-time-code' };
}

export function sendStatusPage(
  req: Request,
  res: Response,
  { enrolled, recoveryCodes, challenge, error }: View & { enrolled: boolean; recoveryCodes: number },
  back: readonly PageLink[],
): Promise<void> {
  const t = messages(req);
  const content = enrolled
    ? [
        t('on', { count: recoveryCodes }),
        { form: { action: `${PAGE}/recovery-codes`, submit: t('newCodes') } },
        { form: { action: `${PAGE}/delete`, submit: t('turnOff'), secondary: true } },
      ]
    : [t('off'), { form: { action: PAGE, submit: t('setUp'), hidden: hiddenOf(challenge) } }];
  return sendPage(req, res, {
    title: t('title'),
    error,
    content: [...content, !challenge && { links: back }],
  });
}

export function sendSetupPage(req: Request, res: Response, view: View & Setup): Promise<void> {
  const t = messages(req);
  const hidden = hiddenOf(view.challenge);
  return sendPage(req, res, {
    title: t('title'),
    error: view.error,
    content: [
      t('scan'),
      { image: view.qr, alt: t('qr') },
      t('orType'),
      { code: view.secret.replace(/.{4}(?=.)/g, '$& ') },
      { form: { action: `${PAGE}/confirm`, submit: t('turnOn'), fields: [codeField(req)], hidden } },
    ],
  });
}

/** `finish` is the form that completes the login, right after the set-up. */
export function sendCodesPage(
  req: Request,
  res: Response,
  codes: readonly string[],
  finish?: Omit<PageForm, 'submit'>,
): Promise<void> {
  const t = messages(req);
  const onward = finish
    ? { form: { ...finish, submit: t('continue') } }
    : { links: [{ label: t('continue'), path: PAGE }] };
  return sendPage(req, res, {
    title: t('recoveryTitle'),
    notice: t(finish ? 'added' : 'codesReplaced'),
    content: [t('keepCodes'), { code: codes.join('\n') }, onward],
  });
}

function hiddenOf(challenge: string | undefined): PageForm['hidden'] {
  return challenge === undefined ? undefined : { challenge };
}
