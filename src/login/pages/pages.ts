import type { Response } from 'express';
import { cspNonce } from '../../web/filters/headers.js';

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
  /** Why the last attempt failed. */
  readonly error: string | undefined;
  readonly loggedOut: boolean;
}

interface LogoutView {
  readonly action: string;
  readonly csrfToken: string | undefined;
  readonly username: string | undefined;
  readonly error: string | undefined;
}

const POLICY = "default-src 'none'; style-src 'self'; img-src 'self' data:; base-uri 'none'";

class Markup {
  constructor(readonly text: string) {}
}

type Part = string | Markup | readonly Markup[] | false | undefined;

/** Escapes every part that is not itself made by this tag. */
function html(literals: TemplateStringsArray, ...parts: Part[]): Markup {
  const render = (part: Part): string => {
    if (typeof part === 'string') return part.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
    return part instanceof Markup ? part.text : (part || []).map(render).join('');
  };
  return new Markup(literals.map((literal, index) => literal + render(parts[index])).join(''));
}

// prettier-ignore
const OR = html`<p class="or">or</p>`;

// prettier-ignore
export function sendLoginPage(res: Response, stylesheet: string, view: LoginView): void {
  const { form, otherForms = [], providers, error, loggedOut } = view;
  const focus = html` autofocus${error && html` aria-describedby="error"`}`;
  sendPage(res, stylesheet, 'Log in', error, html`
    ${loggedOut && html`<p role="status">You have been logged out.</p>`}
    ${form && html`<form method="post" action="${form.action}">
      ${csrfField(form.csrfToken)}
      <label for="username">${/email/i.test(form.usernameField ?? '') ? 'Email' : 'Username'}</label>
      <input id="username" name="${form.usernameField ?? 'username'}" value="${form.username}" autocomplete="username" autocapitalize="none" spellcheck="false" required${!form.username && focus}>
      <label for="password">Password</label>
      <input id="password" name="${form.passwordField ?? 'password'}" type="password" autocomplete="current-password" required${form.username && focus}>
      ${form.rememberMe !== undefined && html`<label class="check"><input type="checkbox" name="remember-me"${form.rememberMe && html` checked`}> Remember me</label>`}
      <button type="submit">Log in</button>
    </form>`}
    ${otherForms.map((other, index) => html`${(form !== undefined || index > 0) && OR}${otherForm(other)}`)}
    ${(form !== undefined || otherForms.length > 0) && providers.length > 0 && OR}
    ${providers.map(({ url, label }) => html`<a class="provider" href="${url}">Continue with ${label}</a>`)}`);
}

// prettier-ignore
export function sendLogoutPage(res: Response, stylesheet: string, view: LogoutView): void {
  sendPage(res, stylesheet, 'Log out', view.error, html`
    ${view.username && html`<p>You are logged in as <strong>${view.username}</strong>.</p>`}
    <form method="post" action="${view.action}">
      ${csrfField(view.csrfToken)}
      <button type="submit">Log out</button>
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

// prettier-ignore
function csrfField(token: string | undefined): Part {
  return token && html`<input type="hidden" name="_csrf" value="${token}">`;
}

// prettier-ignore
function sendPage(res: Response, stylesheet: string, title: string, error: string | undefined, body: Markup): void {
  if (!res.hasHeader('Content-Security-Policy')) res.set('Content-Security-Policy', POLICY);
  res.type('html').send(html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${error && 'Error: '}${title}</title>
  <link rel="stylesheet" href="${stylesheet}" nonce="${cspNonce(res)}">
</head>
<body>
  <main>
    <h1>${title}</h1>
    ${error && html`<p id="error" role="alert">${error}</p>`}${body}
  </main>
</body>
</html>
`.text);
}
