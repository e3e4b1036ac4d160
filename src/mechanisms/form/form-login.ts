import type { Extension } from '../../login/extension.js';
import type { LoginOptions } from '../../login/pages/login-flow.js';
import { passwordFieldsOf, readPasswordAttempt, type PasswordFields } from '../../login/password-attempt.js';

/** The options of `formLogin()`. */
export interface FormLoginOptions extends LoginOptions, PasswordFields {}

export function formLogin(options: FormLoginOptions): Extension {
  const fields = passwordFieldsOf('formLogin()', options);
  return {
    name: 'formLogin',
    configure(chain) {
      chain.parts.offer.hasPasswordForm = true;
      if (options.usernameField ?? options.passwordField) chain.parts.offer.passwordFields = fields;
      chain.addEndpoint({
        method: 'POST',
        path: chain.parts.sessionFlow?.processingPath as string,
        needsLogin: false,
        csrf: 'always',
        async handle(req, res) {
          await chain.completeLogin(req, await readPasswordAttempt(chain, req, res, fields), 'session');
        },
      });
    },
  };
}
