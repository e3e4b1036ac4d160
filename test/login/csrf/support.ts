import { startSite } from '../../support/site.js';
import { securityWithUsers } from '../../support/users.js';

export const site = () => securityWithUsers().formLogin();
export const post = (headers, rest?) => ({ method: 'POST', headers, ...rest });

export async function loggedIn(builder = site(), options?) {
  const started = await startSite(builder, options);
  const ada = started.visitor();
  await ada.logIn();
  return { ...started, ada, token: await ada.token() };
}
