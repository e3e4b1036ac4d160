import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Makes a certificate with OpenSSL. Without an `issuer` it is self-signed. */
export function certificate(subject, { issuer, isCa = false, extensions = [], days = 2 } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'portcullis-certificate-'));
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  try {
    for (const part of issuer ? ['cert', 'key'] : []) writeFileSync(join(folder, `ca-${part}`), issuer[part]);
    const args = [
      ...'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout key -out cert'.split(' '),
      ...['-subj', subject, '-days', String(days), ...(issuer ? ['-CA', 'ca-cert', '-CAkey', 'ca-key'] : [])],
      ...[`basicConstraints=critical,CA:${isCa}`, ...extensions].flatMap((one) => ['-addext', one]),
    ];
    execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
    return { cert: read('cert'), key: read('key') };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A new RSA key and its self-signed certificate, in PEM. */
export function selfSigned(name = 'localhost', bits = 2048) {
  const subject = ['-subj', `/CN=${name}`, '-addext', `subjectAltName=DNS:${name}`];
  const args = ['req', '-x509', '-newkey', `rsa:${bits}`, '-nodes', '-days', '2', '-keyout', '-', ...subject];
  const pem = execFileSync('openssl', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
  const [privateKey, certificate] = pem.split(/(?=-----BEGIN CERTIFICATE)/);
  return { privateKey, certificate };
}
