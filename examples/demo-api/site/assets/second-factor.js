const form = document.getElementById('second-factor');

/** Shows the ways that the server's 401 offers, or hides the form. */
export function askForFactor(refusal) {
  const factors = refusal?.factors ?? [];
  form.reset();
  form.hidden = !refusal;
  form.elements.challenge.value = refusal?.challenge ?? '';
  document.getElementById('by-code').hidden = form.elements.code.disabled = !factors.includes('totp');
  document.getElementById('by-passkey').hidden = !factors.includes('webauthn');
  if (factors.includes('totp')) form.elements.code.focus();
}

/** Each of these returns the tokens. */
export function proveCode(post) {
  const { challenge, code } = Object.fromEntries(new FormData(form));
  return post(/^[\d\s]{1,8}$/.test(code) ? 'login/totp' : 'login/recovery', { challenge, code });
}

export async function provePasskey(post) {
  const challenge = form.elements.challenge.value;
  const options = await post('login/webauthn/options', { challenge });
  const publicKey = globalThis.PublicKeyCredential.parseRequestOptionsFromJSON(options);
  return post('login/webauthn', { challenge, credential: await navigator.credentials.get({ publicKey }) });
}
