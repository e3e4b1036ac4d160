import { csrfField, html, type Part } from './markup.js';

/** One input of a page's form. */
export interface PageField {
  readonly name: string;
  readonly label: string;
  /** Defaults to `text`. */
  readonly type?: 'text' | 'password' | 'email' | 'tel' | 'number' | 'checkbox' | undefined;
  /** Such as `username`, `new-password` or `one-time-code`. */
  readonly autocomplete?: string | undefined;
  /** What the input starts with, or what a ticked checkbox sends. A password is never filled in. */
  readonly value?: string | undefined;
  readonly hint?: string | undefined;
  readonly optional?: boolean | undefined;
}

/** A form that is posted to `action`, with the CSRF token. */
export interface PageForm {
  readonly action: string;
  /** The text of the button. */
  readonly submit: string;
  readonly fields?: readonly PageField[] | undefined;
  readonly hidden?: Readonly<Record<string, string>> | undefined;
  /** Tells a password manager whose password this is. It is not sent. */
  readonly account?: string | undefined;
  /** Makes the button less prominent. */
  readonly secondary?: boolean | undefined;
  /** For the page's script to find the form by. */
  readonly id?: string | undefined;
}

/** A link to a path of this app. */
export interface PageLink {
  readonly label: string;
  readonly path: string;
}

/** One part of a page. A string is a paragraph. `false` and `undefined` are left out. */
export type PageBlock =
  | string
  | false
  | undefined
  | { readonly heading: string }
  | { readonly code: string }
  | { readonly image: string; readonly alt: string }
  | { readonly links: readonly PageLink[] }
  | { readonly form: PageForm }
  | { readonly columns: readonly string[]; readonly rows: readonly (readonly (string | PageForm)[])[] };

/** What blocks need from the request. */
export interface Surroundings {
  urlOf(path: string): string;
  csrfToken(): string | undefined;
}

// prettier-ignore
export function renderBlock(block: PageBlock, key: string, page: Surroundings): Part {
  if (!block) return undefined;
  if (typeof block === 'string') return html`<p>${block}</p>`;
  if ('heading' in block) return html`<h2>${block.heading}</h2>`;
  if ('code' in block) return html`<pre><code>${block.code}</code></pre>`;
  if ('image' in block) return html`<img src="${block.image.startsWith('data:image/') ? block.image : page.urlOf(block.image)}" alt="${block.alt}">`;
  if ('links' in block) return renderLinks(block.links.map(({ label, path }) => ({ label, url: page.urlOf(path) })));
  if ('form' in block) return renderForm(block.form, key, page);

  const { columns, rows } = block;
  const cell = (content: string | PageForm, row: number, column: number) =>
    html`<td data-label="${columns[column]}">${typeof content === 'object' ? renderForm(content, `${key}-${row}-${column}`, page) : content}</td>`;
  return html`<table>
      <thead><tr>${columns.map((name) => (name ? html`<th scope="col">${name}</th>` : html`<td></td>`))}</tr></thead>
      <tbody>${rows.map((cells, row) => html`<tr>${cells.map((content, column) => cell(content, row, column))}</tr>`)}</tbody>
    </table>`;
}

// prettier-ignore
export function renderLinks(links: readonly { readonly label: string; readonly url: string }[]): Part {
  return links.length > 0 && html`<nav${links.length > 2 && html` class="menu"`}>${links.map(({ label, url }) => html`<a href="${url}">${label}</a>`)}</nav>`;
}

// prettier-ignore
function renderForm({ action, submit, fields = [], hidden = {}, account, secondary, id }: PageForm, key: string, page: Surroundings): Part {
  return html`<form method="post" action="${page.urlOf(action)}"${id && html` id="${id}"`}>
      ${csrfField(page.csrfToken())}
      ${Object.entries(hidden).map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}">`)}
      ${account && html`<input hidden autocomplete="username" value="${account}">`}
      ${fields.map((field, index) => renderField(field, `${key}-${index}`))}
      <button type="submit"${secondary && html` class="secondary"`}>${submit}</button>
    </form>`;
}

// prettier-ignore
function renderField({ name, label, type = 'text', autocomplete = 'off', value, hint, optional }: PageField, id: string): Part {
  if (type === 'checkbox') return html`<label class="check"><input type="checkbox" name="${name}" value="${value ?? 'on'}"> ${label}</label>`;
  return html`<label for="${id}">${label}</label>
      ${hint && html`<small id="${id}-hint">${hint}</small>`}
      <input id="${id}" name="${name}" type="${type}"${type !== 'password' && value && html` value="${value}"`} autocomplete="${autocomplete}" autocapitalize="none"${hint && html` aria-describedby="${id}-hint"`}${!optional && html` required`}>`;
}
