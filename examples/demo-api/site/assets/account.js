import { call, login } from './api.js';
import { askForFactor, proveCode, provePasskey } from './second-factor.js';

const byId = (id) => document.getElementById(id);
const form = byId('credentials');

async function post(action, body) {
  const answer = await call('POST', `/api/auth/${action}`, body);
  if (answer.headers.has('Password-Warning'))
    byId('warning').textContent = 'That password is easy to guess. Change it in your account.';
  if (answer.ok) return answer.body;
  const { message, errors } = answer.body;
  const problem = errors?.map((error) => `${error.field}: ${error.message}`).join('\n') ?? message;
  throw Object.assign(new Error(problem), { answer });
}

function decode(part) {
  const binary = atob(part.replaceAll('-', '+').replaceAll('_', '/'));
  return JSON.parse(new TextDecoder().decode(Uint8Array.from(binary, (unit) => unit.charCodeAt(0))));
}

function show(tokens) {
  login.tokens = tokens;
  login.dispatchEvent(new Event('change'));
  askForFactor(undefined);
  form.hidden = Boolean(tokens);
  byId('identity').hidden = !tokens;
  if (!tokens) return;
  form.reset();
  byId('name').textContent = tokens.username;
  byId('roles').replaceChildren(
    ...tokens.roles.map((role) => Object.assign(document.createElement('li'), { textContent: role })),
  );
  const [header, claims] = tokens.accessToken.split('.', 2).map(decode);
  byId('token').textContent = `${JSON.stringify(header)}\n${JSON.stringify(claims, null, 2)}`;
}

/** Runs an action that returns the new tokens, or none after a logout. */
function on(element, type, action) {
  element.addEventListener(type, async (event) => {
    event.preventDefault();
    byId('problem').textContent = byId('warning').textContent = '';
    try {
      show(await action(event));
    } catch (error) {
      showRefusal(error);
    }
  });
}

function showRefusal({ message, answer }) {
  if (answer?.body.challenge) {
    form.hidden = true;
    return askForFactor(answer.body);
  }
  byId('problem').textContent = message;
  const mayRetry = ['ERR_BAD_CODE', 'ERR_BAD_PASSKEY'].includes(answer?.body.code);
  if (answer?.status === 401 && !mayRetry) show(undefined);
}

async function refresh() {
  return (login.tokens = await post('refresh', { refreshToken: login.tokens.refreshToken }));
}

on(form, 'submit', async ({ submitter }) => {
  const fields = Object.fromEntries(new FormData(form));
  if (submitter?.value === 'register') await post('register', fields);
  return post('login', fields);
});
on(byId('second-factor'), 'submit', () => proveCode(post));
on(byId('by-passkey'), 'click', () => provePasskey(post));
on(byId('cancel'), 'click', () => undefined);
on(byId('refresh'), 'click', refresh);
// A logout needs a live access token, and this one may have expired.
on(byId('logout'), 'click', () => refresh().then(() => post('logout')));
on(byId('logout-all'), 'click', () => refresh().then(() => post('logout-all')));
