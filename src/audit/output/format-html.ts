import { createHash } from 'node:crypto';
import { nameOfRoute, type Audit, type AuditedRoute } from '../report.js';
import { SCRIPT, STYLE } from './page-assets.js';
import { ALWAYS_UNSEEN, byChain, checksOf, countPublic, FINDING_TITLES, KIND_NOTES, plain } from './words.js';

class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | readonly Content[];

/** Escapes all that is put in, except other markup. The page is ASCII, so no shell can garble it. */
function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  const write = (content: Content): string => {
    if (content instanceof Markup) return content.text;
    if (typeof content === 'object') return content.map(write).join('');
    return plain(String(content)).replace(/[&<>"'\P{ASCII}]/gu, (mark) => `&#${mark.codePointAt(0)};`);
  };
  return new Markup(String.raw({ raw: parts }, ...contents.map(write)));
}

function sourceOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

/** Formats an audit as one self-contained HTML page. */
export function formatAuditAsHtml(audit: Audit): string {
  const { routes, findings, unseen, callers } = audit;
  const policy = `default-src 'none'; style-src ${sourceOf(STYLE)}; script-src ${sourceOf(SCRIPT)}`;
  const flagged = findings.map(
    ({ kind, subject, message }) => markup`
<li><span class="tag flag">${FINDING_TITLES[kind]}</span> <code>${subject}</code> <span class="soft">${message}</span></li>`,
  );
  const hidden = unseen.map(
    ({ subject, message }) => markup`
<li><code>${subject}</code> <span class="soft">${message}</span></li>`,
  );
  const groups = [...byChain(audit)].map(
    ([heading, members]) => markup`
<tbody><tr class="group"><th scope="rowgroup" colspan="${callers.length + 2}">${heading}</th></tr>${members.map((route) => rowOf(route, audit))}
</tbody>`,
  );

  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Route audit</title>
<style>${new Markup(STYLE)}</style>
<h1>Route audit</h1>
<nav>
<a href="#routes"><b>${routes.length}</b> routes</a>
<a href="#routes"><b>${countPublic(audit)}</b> public</a>
<a href="#findings" class="${findings.length > 0 ? 'alert' : ''}"><b>${findings.length}</b> to look at</a>
<a href="#unseen"><b>${unseen.length}</b> not seen</a>
</nav>
<h2 id="findings">Findings</h2>
<ul>${flagged.length > 0 ? flagged : markup`<li class="soft">None.</li>`}</ul>
<h2 id="routes">Who can reach what</h2>
<form hidden>
<input name="text" type="search" aria-label="Filter" placeholder="Filter by path, method or rule">
<label>Not denied to <select name="caller"><option>(show all)</option>${callers.map((name) => markup`<option>${name}</option>`)}</select></label>
<output name="shown" class="soft"></output>
</form>
<div class="scroll"><table>
<thead><tr><th>Route</th>${callers.map((name) => markup`<th class="cell">${name}</th>`)}<th class="checks">Protected by</th></tr></thead>${groups}
</table></div>
<p><span class="tag depends">depends</span> on data, such as a parameter, the principal or a bean.
<span class="tag unknown">unknown</span> where the audit cannot read the code that decides.</p>
<h2 id="unseen">Not seen</h2>
<ul>${hidden}
<li class="soft">${ALWAYS_UNSEEN}</li></ul>
<script>${new Markup(SCRIPT)}</script>
</html>`.text;
}

function rowOf(route: AuditedRoute, { callers, findings }: Audit): Markup {
  const { method, path, kind, controller, access } = route;
  const note = controller ?? KIND_NOTES[kind];
  const titles = findings
    .filter(({ subject }) => subject === nameOfRoute(route))
    .map((one) => FINDING_TITLES[one.kind]);
  const flags = [...new Set(titles)].map((title) => markup`<span class="tag flag">${title}</span>`);
  const cells = callers.map((name) => {
    const value = access[name] as string;
    return markup`<td class="cell"><span class="tag ${value}">${value}</span></td>`;
  });
  const checks = checksOf(route).map(({ place, rule }) => markup`<code><i>${place}</i> ${rule}</code>`);
  const remarks = [note, flags]
    .filter(({ length }) => length > 0)
    .map((remark) => markup`<small>${remark}</small>`);
  return markup`
<tr><th scope="row"><code><span class="method">${method} </span>${path}</code>${remarks}</th>${cells}<td class="checks">${checks.length > 0 ? checks : markup`<span class="soft">nothing</span>`}</td></tr>`;
}
