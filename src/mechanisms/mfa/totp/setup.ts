import { loadPeer } from '../options.js';

/** What an authenticator app needs. */
export interface Setup {
  /** In Base32. */
  readonly secret: string;
  readonly uri: string;
  /** The URI as a QR code, in a `data:` URL for an `<img>`. */
  readonly qr: string;
}

/** Even the longest username must fit in a QR code that a phone can read. */
const MAX_LABEL = 64;

export async function setupOf(issuer: string, username: string, secret: string): Promise<Setup> {
  const { renderSVG } = await loadPeer('uqr', () => import('uqr'));
  // Apps split the label at its first colon, and some show a + for a space.
  const name = [...username.replace(/[:\p{Cs}]/gu, ' ')].slice(0, MAX_LABEL).join('');
  const [site, label] = [issuer, name].map(encodeURIComponent);
  const uri = `otpauth://totp/${site}:${label}?secret=${secret}&issuer=${site}`;
  const svg = renderSVG(uri, { ecc: 'M', border: 4 });
  return { secret, uri, qr: `data:image/svg+xml;base64,${Buffer.from(svg).toString('base64')}` };
}
