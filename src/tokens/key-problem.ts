import type { JsonWebKey } from 'node:crypto';

export const OPENSSH_PUBLIC_KEY = /(?:ssh-(?:rsa|ed25519)|ecdsa-sha2-nistp\d+) AAAA/;

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^\W*(?:undefined|null)?\W*$/, 'It is empty. Is its environment variable set?'],
  [/^["']?\$[{(]?\w/, 'It is the name of a variable, which nothing replaced with its value.'],
  [
    /BEGIN ENCRYPTED|Proc-Type:/,
    'It is encrypted. Pass createPrivateKey({ key, passphrase }) from node:crypto.',
  ],
  [/BEGIN OPENSSH/, 'It is in OpenSSH format. Make a PEM key with: openssl genpkey -algorithm ed25519'],
  [OPENSSH_PUBLIC_KEY, 'It is an OpenSSH public key. Convert it with: ssh-keygen -e -m PKCS8 -f FILE'],
  [
    /^(?![^]*-----END)[^]*-----BEGIN/,
    'It has no END line, so it was cut short. In an env file, put quotes around a value with several lines.',
  ],
  [/-----BEGIN/, 'Its PEM text is damaged or is not a key. Copy the whole key again.'],
  [/\{/, 'It is not valid JSON. A shell may have removed its quotes.'],
  [
    /^(?:\.{1,2}\/|~?\/|[A-Za-z]:\\).{0,200}$|\.(?:pem|key|pub|crt|cer|der|json|jwk|p8)\s*$/,
    'It looks like a file name. Pass the contents: readFileSync(name).',
  ],
];

/** Names the reason why a key could not be read. It quotes nothing, since the key may be private. */
export function keyProblem(key: string | JsonWebKey | null): string {
  if (key === null || typeof key === 'string') {
    const cause = CAUSES.find(([pattern]) => pattern.test(key ?? ''));
    return cause?.[1] ?? 'It is none of these, or it was cut short. Pass a shared secret as secret.';
  }
  if (Array.isArray(key.keys)) return 'It is a JWK Set. List each of its keys under keys.';
  if (key.kty === 'oct') return 'It is a shared secret. Pass it as secret.';
  if (key instanceof Promise) return 'It is a promise. Await it first.';
  return 'As a JWK, it has a missing or damaged member.';
}
