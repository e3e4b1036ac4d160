import { execFileSync } from 'node:child_process';

/** A new RSA key and its self-signed certificate, in PEM. */
export function selfSigned(name = 'localhost', bits = 2048) {
  const subject = ['-subj', `/CN=${name}`, '-addext', `subjectAltName=DNS:${name}`];
  const args = ['req', '-x509', '-newkey', `rsa:${bits}`, '-nodes', '-days', '2', '-keyout', '-', ...subject];
  const pem = execFileSync('openssl', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
  const [privateKey, certificate] = pem.split(/(?=-----BEGIN CERTIFICATE)/);
  return { privateKey, certificate };
}
