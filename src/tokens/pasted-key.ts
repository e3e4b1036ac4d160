import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { OPENSSH_PUBLIC_KEY } from './key-problem.js';

/** A key may be Base64 of a PEM, and a deployment tool may have encoded that once more. */
const MAX_ENCODINGS = 2;
const DER_SEQUENCE = 0x30;
const DER_LABELS = [
  'PUBLIC KEY',
  'RSA PUBLIC KEY',
  'CERTIFICATE',
  'PRIVATE KEY',
  'RSA PRIVATE KEY',
  'EC PRIVATE KEY',
];
const PEM_BLOCK = /-----BEGIN\s+([A-Z\d][A-Z\d\s]{0,40})-----([^]*?)-----END\s/g;
const ESCAPED_SPACE = /\\+[nrt]/g;
const QUOTES = /["'`‘’“”]/g;

/**
 * Undoes what files, shells and environment variables do to a key. Returns parsed JSON, or the text of a key,
 * which may still be damaged. Returns undefined for input that does not look like a key.
 */
export function unwrapKey(input: string | Uint8Array, encodings = 0): string | JsonWebKey | undefined {
  const bytes = Buffer.from(input);
  const fromDer = bytes[0] === DER_SEQUENCE ? pemOfDer(bytes) : undefined;
  if (fromDer) return fromDer;

  const text = textOf(bytes);
  if (text.includes('-----BEGIN')) return tidyPem(text);
  if (OPENSSH_PUBLIC_KEY.test(text)) return text;
  if (text.includes('{')) return parseJson(text) ?? (/\bkty\W*:/.test(text) ? text : undefined);

  const body = bodyOf(text);
  if (encodings === MAX_ENCODINGS || !/^[\w+/-]+={0,2}$/.test(body)) return undefined;
  return unwrapKey(Buffer.from(body, /^[\da-f]+$/i.test(body) ? 'hex' : 'base64'), encodings + 1);
}

/** Windows PowerShell writes UTF-16. Read as UTF-8, that has a NUL beside each character. */
export function textOf(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  const text = new TextDecoder(encoding).decode(bytes).replace(/[\0\uFEFF\uFFFD]/g, '');
  const isUrlEncoded = /^(?:-----BEGIN[^\n]*%0A|%7B)/i.test(text);
  return isUrlEncoded
    ? text
        .replaceAll('+', ' ')
        .replace(/%([\da-f]{2})/gi, (_, hex: string) => Buffer.from(hex, 'hex').toString())
    : text;
}

function tidyPem(text: string): string {
  const blocks = [...text.matchAll(PEM_BLOCK)].map(([, label = '', content = '']) => {
    const body = bodyOf(content);
    // An unquoted \n loses its backslash in a shell. Base64 of DER starts with M, so the n is not data.
    const lines = body.startsWith('n') ? body.slice(1).replace(/(.{1,64})n/gy, '$1') : body;
    return pem(label.replace(/\s+/g, ' '), lines);
  });
  return blocks.length > 0 ? blocks.join('') : text;
}

function bodyOf(text: string): string {
  return text
    .replace(ESCAPED_SPACE, '')
    .replace(QUOTES, '')
    .replace(/[\s\\]/g, '');
}

function pem(label: string, base64: string): string {
  return `-----BEGIN ${label}-----\n${base64.replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}

function pemOfDer(der: Buffer): string | undefined {
  return DER_LABELS.map((label) => pem(label, der.toString('base64'))).find((candidate) =>
    orNothing(() => createPublicKey(candidate)),
  );
}

function parseJson(pasted: string): JsonWebKey | undefined {
  const text = pasted.slice(pasted.indexOf('{'), pasted.lastIndexOf('}') + 1);
  const parse = (json: string) => orNothing(() => JSON.parse(json) as JsonWebKey);
  const json = parse(text) ?? parse(text.replace(ESCAPED_SPACE, ' ').replace(/\\+"/g, '"'));
  return Array.isArray(json?.keys) && json.keys.length === 1 ? (json.keys[0] as JsonWebKey) : json;
}

/** Drops a parser's error, whose message may quote the key. */
export function orNothing<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}
