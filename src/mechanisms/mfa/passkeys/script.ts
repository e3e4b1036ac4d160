export const SCRIPT_PATH = '/webauthn/passkeys.js';

/**
 * Runs on the login page, the factor page and the list of passkeys. It adds the credential to the page's own form and
 * submits that, so redirects and errors work as they do for a password.
 */
export const SCRIPT = `'use strict';
(() => {
  const base = document.currentScript.src;
  const bytes = (text) => Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (c) => c.charCodeAt(0));
  const text = (buffer) =>
    btoa(String.fromCharCode(...new Uint8Array(buffer))).replace(/\\+/g, '-').replace(/\\//g, '_').replace(/=/g, '');
  const withIds = (list) => list.map((one) => ({ ...one, id: bytes(one.id) }));

  async function optionsFor(path, form) {
    const { _csrf: token, challenge } = Object.fromEntries(new FormData(form));
    const response = await fetch(new URL(path, base), {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', ...(token && { 'X-XSRF-TOKEN': token }) },
      body: JSON.stringify({ challenge }),
    });
    if (!response.ok) throw new Error('The server sent no options.');
    const options = await response.json();
    return { ...options, challenge: bytes(options.challenge) };
  }

  // Without a credential, the server's page says what went wrong.
  function submit(form, credential) {
    if (credential) {
      const response = { transports: credential.response.getTransports?.() };
      for (const name of ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle'])
        if (credential.response[name]) response[name] = text(credential.response[name]);
      const { id, type } = credential;
      const value = JSON.stringify({ id, rawId: id, type, response, clientExtensionResults: {} });
      form.append(Object.assign(document.createElement('input'), { type: 'hidden', name: 'credential', value }));
    }
    form.submit();
  }

  function onSubmit(form, ceremony) {
    form?.addEventListener('submit', (event) => {
      event.preventDefault();
      ceremony().then((credential) => submit(form, credential), () => submit(form));
    });
  }

  const formTo = (end) => [...document.forms].find((form) => new URL(form.action).pathname.endsWith(end));
  const [register, login] = [formTo('/webauthn/register'), formTo('/webauthn')];

  onSubmit(register, async () => {
    const options = await optionsFor('register/options', register);
    const user = { ...options.user, id: bytes(options.user.id) };
    const excludeCredentials = withIds(options.excludeCredentials);
    return navigator.credentials.create({ publicKey: { ...options, user, excludeCredentials } });
  });

  let pending;
  let renewal;
  async function get(mediation) {
    clearTimeout(renewal);
    pending?.abort();
    const { signal } = (pending = new AbortController());
    const options = await optionsFor('authenticate/options', login);
    // A page may stay open for longer than its challenge is valid.
    if (mediation && !signal.aborted) renewal = setTimeout(autofill, options.timeout * 0.8);
    const publicKey = { ...options, allowCredentials: withIds(options.allowCredentials) };
    return navigator.credentials.get({ publicKey, mediation, signal });
  }
  function autofill() {
    get('conditional').then((credential) => submit(login, credential), () => {});
  }
  onSubmit(login, () => get());

  const username = document.querySelector('input[autocomplete~=username]');
  if (!login || !username) return;
  username.autocomplete = 'username webauthn';
  window.PublicKeyCredential?.isConditionalMediationAvailable?.().then((is) => is && !pending && autofill());
})();
`;
