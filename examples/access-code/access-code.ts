import { createHash, randomInt } from 'node:crypto';
import type { Extension } from 'portcullis-security';

const LIFETIME = 5 * 60_000;

const hashOf = (code: string): string => createHash('sha256').update(code).digest('hex');

/** Logs a user in with a code that a help desk reads out to them. Each code works once, for five minutes. */
export function accessCodes(): Extension & { issue(username: string): string } {
  const codes = new Map<string, { hash: string; expiresAt: number }>();

  return {
    name: 'accessCodes',

    issue(username) {
      const code = String(randomInt(1e8)).padStart(8, '0');
      codes.set(username, { hash: hashOf(code), expiresAt: Date.now() + LIFETIME });
      return code;
    },

    configure(chain) {
      chain.addLoginMechanism({
        name: 'code',
        label: 'Log in with a code',
        fields: [
          { name: 'username', label: 'Username', autocomplete: 'username' },
          { name: 'code', label: 'Access code', autocomplete: 'one-time-code' },
        ],
        verify({ username, code }) {
          const issued = codes.get(username);
          if (issued?.hash !== hashOf(code) || Date.now() > issued.expiresAt) return null;
          codes.delete(username);
          return { source: 'local', identity: username, factors: { code: Date.now() } };
        },
      });
    },
  };
}
