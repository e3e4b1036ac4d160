import express, { type Request, type Response } from 'express';
import { parseBody } from '../../web/read-body.js';
import { attributeOf, descendantsOf, parseXml, type XmlElement } from './xml.js';

export const MAX_MESSAGE_BYTES = 256 * 1024;
/** Checking a signature takes much longer with each further element. */
const MAX_TAGS = 5000;

/** node-saml also accepts SHA-1. */
const STRONG_ALGORITHMS = new Set<unknown>([
  'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256',
  'http://www.w3.org/2001/04/xmldsig-more#rsa-sha512',
  'http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1',
  'http://www.w3.org/2001/04/xmlenc#sha256',
  'http://www.w3.org/2001/04/xmlenc#sha512',
]);

const formParser = express.urlencoded({ limit: MAX_MESSAGE_BYTES, extended: false });

/** The SAML fields of a posted form or of a query. */
export async function readMessageFields(
  req: Request,
  res: Response,
): Promise<Record<'request' | 'response' | 'relayState', string | undefined>> {
  if (req.method === 'POST' && !req.readableEnded) await parseBody(formParser, req, res, MAX_MESSAGE_BYTES);
  const fields = Object(req.method === 'POST' ? req.body : req.query) as Record<string, unknown>;
  const text = (name: string): string | undefined =>
    typeof fields[name] === 'string' ? fields[name] : undefined;
  return { request: text('SAMLRequest'), response: text('SAMLResponse'), relayState: text('RelayState') };
}

/** Parses a message that is not verified yet, and rejects a weak signature in it. */
export async function parseMessage(bytes: Buffer, kind: 'Response' | 'LogoutRequest'): Promise<XmlElement> {
  const xml = bytes.toString();
  if (bytes.length > MAX_MESSAGE_BYTES || xml.split('<').length > MAX_TAGS)
    throw new Error('The message is too large.');
  const root = await parseXml(xml);
  if (root.localName !== kind) throw new Error(`The message is not a ${kind}.`);
  for (const signature of descendantsOf(root, 'Signature')) {
    const methods = ['SignatureMethod', 'DigestMethod'].flatMap((name) => descendantsOf(signature, name));
    for (const method of methods) checkAlgorithm(attributeOf(method, 'Algorithm'));
  }
  return root;
}

export function checkAlgorithm(algorithm: unknown): void {
  if (!STRONG_ALGORITHMS.has(algorithm))
    throw new Error('The provider must sign with RSA and SHA-256 or SHA-512, and use such a digest too.');
}

/** Why a message was rejected, as one short line. The library's errors can quote the message. */
export function reasonOf(error: unknown): string {
  return String((error as Error).message)
    .slice(0, 256)
    .replace(/\p{C}/gu, ' ');
}
