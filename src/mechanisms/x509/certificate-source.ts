import { X509Certificate } from 'node:crypto';
import { BlockList, isIP, isIPv6 } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { Request } from 'express';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { warnOnce } from '../../core/warnings.js';
import { textsOption } from '../../tokens/issuers/text-option.js';

const MAX_HEADER_LENGTH = 16_384;
const BASE64 =
  /^(?:-----BEGIN CERTIFICATE-----([\w+/=\s]+)-----END CERTIFICATE-----\s*|:([\w+/=]+):|([\w+/=]+))$/;

/** A proxy that ends TLS, and passes the client's certificate on in a header. */
export interface CertificateProxy {
  /** The proxy's own addresses or CIDR ranges. The header of any other sender is ignored. */
  addresses: readonly string[];
  /** The proxy must replace or remove this header on every request. */
  header: string;
}

/** A certificate whose key the client has proved. Nothing else about it has been checked. */
export interface PresentedCertificate {
  /** DER from the connection, or the text of a header. */
  readonly encoded: Buffer | string;
  /** The server's own TLS settings did not accept it. */
  readonly isRejectedByTls: boolean;
}

export type CertificateSource = (req: Request) => PresentedCertificate | undefined;

export function certificateSource(place: string, proxy: CertificateProxy | undefined): CertificateSource {
  if (proxy === undefined) return fromConnection;
  checkOptions(`${place} proxy`, proxy, ['addresses', 'header']);
  const { header } = proxy;
  if (typeof header !== 'string' || !/^[\w-]+$/.test(header))
    throw new ConfigurationError(`${place} proxy.header must name a header, such as 'X-Client-Cert'.`);
  const proxies = addressList(`${place} proxy.addresses`, proxy.addresses);
  return (req) => {
    const [sender, encoded] = [req.socket.remoteAddress, req.get(header)];
    // The certificate of this connection would be the proxy's own.
    if (sender && proxies.check(sender, isIPv6(sender) ? 'ipv6' : 'ipv4'))
      return encoded ? { encoded, isRejectedByTls: false } : undefined;
    if (encoded) {
      warnOnce(
        'PORTCULLIS_CERTIFICATE_HEADER_IGNORED',
        `${place} ignored the header ${header}, because its sender is not in proxy.addresses. If that is your proxy, add its address.`,
      );
    }
    return fromConnection(req);
  };
}

export function parseCertificate({ encoded }: PresentedCertificate): X509Certificate {
  try {
    return new X509Certificate(typeof encoded === 'string' ? derIn(encoded) : encoded);
  } catch {
    throw badCertificate('cannot be read');
  }
}

export function badCertificate(problem: string): AuthenticationError {
  return new AuthenticationError(`The client certificate ${problem}.`, { code: 'ERR_CERTIFICATE_INVALID' });
}

function fromConnection({ socket }: Request): PresentedCertificate | undefined {
  if (!(socket instanceof TLSSocket)) return undefined;
  const encoded = (socket.getPeerCertificate() as { raw?: Buffer } | null)?.raw;
  return encoded && { encoded, isRejectedByTls: !socket.authorized };
}

/** Exactly one certificate. With two, a proxy may have added its header to one that the client wrote. */
function derIn(header: string): Buffer {
  const match = header.length > MAX_HEADER_LENGTH ? null : BASE64.exec(decodeURIComponent(header));
  return Buffer.from(match?.slice(1).find(Boolean) ?? '', 'base64');
}

function addressList(place: string, addresses: readonly string[]): BlockList {
  const list = new BlockList();
  for (const entry of textsOption(place, addresses)) {
    const [, address = '', bits] = /^([^/]+)(?:\/([1-9]\d{0,2}))?$/.exec(entry) ?? [];
    const [family, width] = isIPv6(address) ? (['ipv6', 128] as const) : (['ipv4', 32] as const);
    if (!isIP(address) || Number(bits) > width)
      throw new ConfigurationError(
        `${place} takes the addresses of your proxies, such as '10.0.0.5' or '10.0.0.0/28'.`,
      );
    list.addSubnet(address, Number(bits ?? width), family);
  }
  return list;
}
