import type { Response } from 'express';
import { loginMessages } from '../messages/login-messages.js';
import { renderLinks } from './blocks.js';
import { sendDocument } from './document.js';
import { csrfField, html, type Markup } from './markup.js';

/** One input of a mechanism's form. */
export interface LoginField<Name extends string = string> {
  readonly name: Name;
  readonly label: string;
  /** Defaults to `text`. */
  readonly type?: 'text' | 'password' | 'email' | 'tel';
  /** Such as `username` or `one-time-code`. */
  readonly autocomplete?: string;
}

/** The form of a mechanism that an extension added. */
export interface LoginForm {
  readonly name: string;
  readonly label: string;
  readonly action: string;
  readonly csrfToken: string | undefined;
  readonly fields: readonly LoginField[];
}

/** What a login page shows. All of it is plain text: escape it. */
export interface LoginView {
  /** Absent without `formLogin()`. */
  readonly form?: {
    readonly action: string;
    /** For the field `_csrf`. Absent under `csrf(false)`. */
    readonly csrfToken: string | undefined;
    /** What the user typed last time, or the name of the user who is logged in. */
    readonly username: string;
    /** The names of the two inputs. Absent if they are `username` and `password`. */
    readonly usernameField?: string;
    readonly passwordField?: string;
    /** Whether the `remember-me` box starts ticked. Absent without `rememberMe()`. */
    readonly rememberMe: boolean | undefined;
  };
  /** Absent unless an extension adds one. */
  readonly otherForms?: readonly LoginForm[];
  readonly providers: readonly { readonly id: string; readonly label: string; readonly url: string }[];
  /** Such as "Forgot your password?". Absent unless an extension adds one. */
  readonly links?: readonly { readonly label: string; readonly url: string }[];
  /** Why the last attempt failed, in the language of the request. */
  readonly error: string | undefined;
  readonly loggedOut: boolean;
  /** The URL of a script to load, such as that of `passkeys()`. Absent unless an extension needs one. */
  readonly script?: string;
}

interface LogoutView {
  readonly action: string;
  readonly csrfToken: string | undefined;
  readonly username: string | undefined;
  readonly error: string | undefined;
}

// prettier-ignore
export function sendLoginPage(res: Response, stylesheet: string, view: LoginView): void {
  const { form, otherForms = [], providers, links = [], error, loggedOut } = view;
  const t = loginMessages(res.req);
  const or = html`<p class="or">${t('or')}</p>`;
  const focus = html` autofocus${error && html` aria-describedby="error"`}`;
  sendDocument(res, { title: t('title'), error, stylesheet, script: view.script }, html`
    ${loggedOut && html`<p role="status">${t('loggedOut')}</p>`}
    ${form && html`<form method="post" action="${form.action}">
      ${csrfField(form.csrfToken)}
      <label for="username">${t(/email/i.test(form.usernameField ?? '') ? 'email' : 'username')}</label>
      <input id="username" name="${form.usernameField ?? 'username'}" value="${form.username}" autocomplete="username" autocapitalize="none" spellcheck="false" required${!form.username && focus}>
      <label for="password">${t('password')}</label>
      <input id="password" name="${form.passwordField ?? 'password'}" type="password" autocomplete="current-password" required${form.username && focus}>
      ${form.rememberMe !== undefined && html`<label class="check"><input type="checkbox" name="remember-me"${form.rememberMe && html` checked`}> ${t('rememberMe')}</label>`}
      <button type="submit">${t('submit')}</button>
    </form>`}
    ${otherForms.map((other, index) => html`${(form !== undefined || index > 0) && or}${otherForm(other)}`)}
    ${(form !== undefined || otherForms.length > 0) && providers.length > 0 && or}
    ${providers.map(({ url, label }) => html`<a class="provider" href="${url}">${t('continueWith', { provider: label })}</a>`)}
    ${renderLinks(links)}`);
}

// prettier-ignore
export function sendLogoutPage(res: Response, stylesheet: string, view: LogoutView): void {
  const t = loginMessages(res.req);
  const [before, after] = t('loggedInAs').split('{username}');
  sendDocument(res, { title: t('logOut'), error: view.error, stylesheet }, html`
    ${view.username && html`<p>${before}<strong>${view.username}</strong>${after}</p>`}
    <form method="post" action="${view.action}">
      ${csrfField(view.csrfToken)}
      <button type="submit">${t('logOut')}</button>
    </form>`);
}

// prettier-ignore
function otherForm({ name: form, label: button, action, csrfToken, fields }: LoginForm): Markup {
  return html`<form method="post" action="${action}">
      ${csrfField(csrfToken)}${fields.map(({ name, label, type = 'text', autocomplete = 'off' }) => html`
      <label for="${form}-${name}">${label}</label>
      <input id="${form}-${name}" name="${name}" type="${type}" autocomplete="${autocomplete}" autocapitalize="none" required>`)}
      <button type="submit">${button}</button>
    </form>`;
}
