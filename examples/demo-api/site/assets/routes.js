import { call, login } from './api.js';

const PRODUCT = { name: 'Chain', description: 'Ten metres.', price: 95 };

// What the caller has created takes the place of the admin's samples, so that "Call all" deletes none of those.
let ids;

const ROUTES = [
  { method: 'GET', path: () => '/api/products' },
  { method: 'GET', path: () => '/api/auth/me' },
  { method: 'POST', path: () => '/api/products', body: PRODUCT, creates: 'product' },
  { method: 'PUT', path: () => `/api/products/${ids.product}`, body: { ...PRODUCT, price: 90 } },
  { method: 'DELETE', path: () => `/api/products/${ids.product}` },
  { method: 'POST', path: () => '/api/documents', body: { title: 'Notes' }, creates: 'document' },
  { method: 'GET', path: () => '/api/documents' },
  { method: 'GET', path: () => '/api/documents/1' },
  { method: 'GET', path: () => `/api/documents/batch?id=1&id=${ids.document}` },
  { method: 'DELETE', path: () => `/api/documents/${ids.document}` },
  { method: 'GET', path: () => '/api/admin/users' },
  {
    method: 'PUT',
    path: () => `/api/admin/users/${encodeURIComponent(login.tokens?.username ?? 'admin')}`,
    body: { enabled: true },
  },
];

function addRow(list, route) {
  const item = document.getElementById('route').content.firstElementChild.cloneNode(true);
  const part = (selector) => item.querySelector(selector);

  function showRequest() {
    part('b').textContent = route.method;
    part('span').textContent = route.path();
    part('button').ariaLabel = `Call ${route.method} ${route.path()}`;
  }

  function showOutcome(outcome, text) {
    part('output').className = outcome;
    part('output').textContent = text;
    part('details').hidden = true;
  }

  async function run() {
    showRequest();
    const answer = await call(route.method, route.path(), route.body).catch(() => undefined);
    if (!answer) return showOutcome('failed', 'No answer');
    if (answer.ok && route.creates) ids[route.creates] = answer.body.id;

    const outcome = answer.ok ? 'allowed' : [401, 403].includes(answer.status) ? 'refused' : 'failed';
    showOutcome(outcome, `${answer.status} ${outcome}`);
    const decision = answer.decisions.at(-1);
    part('summary').textContent = decision
      ? `${decision.place}: ${decision.rule}`
      : 'The chain answered by itself';
    part('pre').textContent = JSON.stringify(answer.body, null, 2) ?? 'No content';
    part('details').hidden = false;
  }

  part('button').addEventListener('click', run);
  document.getElementById(list).append(item);
  return { run, showRequest, showOutcome };
}

const rows = ROUTES.map((route) => addRow('routes', route));
const vault = addRow('factor-routes', { method: 'GET', path: () => '/api/vault' });

function reset() {
  ids = { product: 1, document: 1 };
  for (const row of [...rows, vault]) {
    row.showRequest();
    row.showOutcome('', '');
  }
}

reset();
login.addEventListener('change', reset);
document.getElementById('call-all').addEventListener('click', async () => {
  for (const row of rows) await row.run();
});
