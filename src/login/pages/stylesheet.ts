export const STYLESHEET = `
:root {
  color-scheme: light dark;
  --page: #f3f4f7; --card: #fff; --text: #191d26; --muted: #565e6e; --line: #d9dce3; --field: #838b9b;
  --accent: #2b4acb; --on-accent: #fff; --bad: #9f1d1d; --bad-fill: #fdeeee; --good: #14602f; --good-fill: #e9f7ee;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #11141a; --card: #1b1f28; --text: #eceef3; --muted: #a5adbd; --line: #323846; --field: #717a8d;
    --accent: #9db1ff; --on-accent: #11141a; --bad: #ffb4b4; --bad-fill: #3d1d20; --good: #a2e5b8; --good-fill: #173123;
  }
}
* { box-sizing: border-box; }
body {
  margin: 0; min-height: 100vh; padding: 1rem; display: grid; place-items: center;
  background: var(--page); color: var(--text); font: 1rem/1.5 system-ui, sans-serif;
}
main {
  width: 100%; max-width: 24rem; min-width: 0; padding: clamp(1.25rem, 6vw, 2rem); overflow-wrap: anywhere;
  background: var(--card); border: 1px solid var(--line); border-radius: 0.875rem; box-shadow: 0 0.5rem 2rem #0000000f;
}
h1 { margin: 0 0 1.25rem; font-size: 1.5rem; line-height: 1.2; letter-spacing: -0.01em; }
p { margin: 0 0 1.25rem; }
label { display: block; margin-bottom: 0.25rem; font-weight: 600; font-size: 0.9375rem; }
input, button, .provider { width: 100%; min-height: 2.75rem; padding: 0.5625rem 0.75rem; border-radius: 0.5rem; font: inherit; }
input { margin-bottom: 1rem; border: 1px solid var(--field); background: transparent; color: inherit; }
button { margin-top: 0.25rem; border: 1px solid transparent; background: var(--accent); color: var(--on-accent); font-weight: 600; cursor: pointer; }
button:hover { filter: brightness(1.12); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
.check { display: flex; gap: 0.5rem; align-items: center; margin-bottom: 1rem; font-weight: 400; }
.check input { width: 1.125rem; height: 1.125rem; min-height: 0; margin: 0; accent-color: var(--accent); }
[role='alert'], [role='status'] { padding: 0.625rem 0.75rem; border-radius: 0.5rem; font-size: 0.9375rem; }
[role='alert'] { white-space: pre-line; background: var(--bad-fill); color: var(--bad); }
[role='status'] { background: var(--good-fill); color: var(--good); }
.or { display: flex; gap: 0.75rem; align-items: center; margin: 1.25rem 0; color: var(--muted); font-size: 0.875rem; }
.or::before, .or::after { content: ''; flex: 1; border-top: 1px solid var(--line); }
.provider { display: block; margin-top: 0.625rem; border: 1px solid var(--field); color: inherit; font-weight: 600; text-align: center; text-decoration: none; }
.provider:hover { background: var(--page); }
main.wide { max-width: 46rem; }
h2 { margin: 2rem 0 0.75rem; font-size: 1.125rem; line-height: 1.3; }
a { color: var(--accent); }
nav { display: flex; flex-wrap: wrap; gap: 0 1.25rem; margin-top: 1rem; font-size: 0.9375rem; }
nav a { padding: 0.375rem 0; }
.menu { flex-direction: column; }
.menu a { padding: 0.625rem 0; border-top: 1px solid var(--line); }
small { display: block; margin: -0.125rem 0 0.375rem; color: var(--muted); font-size: 0.875rem; }
form + form, nav + form, form + p, table + form, table + p { margin-top: 1rem; }
.wide > form { max-width: 20rem; }
.secondary { border-color: var(--field); background: transparent; color: inherit; }
pre { margin: 0 0 1.25rem; padding: 0.75rem; border-radius: 0.5rem; background: var(--page); white-space: pre-wrap; }
img { display: block; width: 12rem; max-width: 100%; margin: 0 auto 1.25rem; background: #fff; }
table { width: 100%; border-collapse: collapse; font-size: 0.9375rem; }
tr { border-bottom: 1px solid var(--line); }
th { color: var(--muted); font-size: 0.875rem; }
th, td { padding: 0.5rem 0.75rem 0.5rem 0; text-align: start; overflow-wrap: break-word; }
td:last-child { padding-right: 0; }
td button { min-height: 2.25rem; margin: 0; padding: 0.25rem 0.75rem; white-space: nowrap; }
@media (max-width: 36rem) {
  thead { display: none; }
  tr { display: block; padding: 0.75rem 0; }
  td { display: flex; padding: 0.125rem 0; overflow-wrap: anywhere; }
  td form { flex: 1; }
  td:not([data-label=''])::before { content: attr(data-label); flex: 0 0 5.5rem; color: var(--muted); }
  td button { min-height: 2.75rem; margin-top: 0.375rem; }
}
`;
