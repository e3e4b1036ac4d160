import { isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';

/**
 * Names the client behind an address: the IPv4 address, or the /64 of an IPv6 one, since one subscriber has at
 * least a /64. All invalid addresses share one key, so that junk in a header cannot reset the limit.
 */
export function addressKey(address: string | undefined): string {
  if (typeof address !== 'string' || address.length > 100) return 'unknown';
  if (isIPv4(address)) return address;

  // Some proxies forward the port too.
  const [, bracketed, dotted] = /^(?:\[(.+)\]|([\d.]+))(?::\d+)?$/.exec(address) ?? [];
  const host = (bracketed ?? dotted ?? address).replace(/%.*/, '');
  if (isIPv4(host)) return host;
  if (!isIPv6(host) || !ipaddr.IPv6.isValid(host)) return 'unknown';

  const parsed = ipaddr.IPv6.parse(host);
  if (parsed.isIPv4MappedAddress()) return parsed.toIPv4Address().toString();
  const prefix = parsed.parts.slice(0, 4).map((part) => part.toString(16));
  return `${prefix.join(':')}::/64`;
}
