import type { Extension } from '../../login/extension.js';
import { passwordAttempt } from '../../login/password-attempt.js';
import { readFields } from '../../web/read-body.js';

export function formLogin(): Extension {
  return {
    name: 'formLogin',
    configure(chain) {
      chain.parts.offer.hasPasswordForm = true;
      chain.addEndpoint({
        method: 'POST',
        path: chain.paths.session as string,
        needsLogin: false,
        csrf: 'always',
        async handle(req, res) {
          const { username, password } = await readFields(req, res, ['username', 'password']);
          // Phone keyboards add a space after a word that they complete.
          await chain.completeLogin(req, passwordAttempt(chain, req, username.trim(), password), 'session');
        },
      });
    },
  };
}
