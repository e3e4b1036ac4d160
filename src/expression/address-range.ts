import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

export const INVALID_RANGE = "hasIpAddress() needs an address or a range, such as '10.0.0.0/8'.";

/** Returns a test for addresses, or undefined if `range` is neither an address nor a CIDR range. */
export function compileAddressRange(range: string): ((address: string) => boolean) | undefined {
  const [, base = '', bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
  // Node's check is the strict one: ipaddr.js also reads '10.1' and octal.
  if (!isIP(base) || !ipaddr.isValid(base)) return undefined;
  const width = isIP(base) === 4 ? 32 : 128;
  const hostBits = width - Number(bits ?? width);
  if (hostBits < 0) return undefined;

  const network = asIPv6(base);
  const isIPv4 = network.isIPv4MappedAddress();
  return (address) => {
    const caller = asIPv6(address);
    return caller.isIPv4MappedAddress() === isIPv4 && caller.match(network, 128 - hostBits);
  };
}

// A dual-stack socket reports IPv4 callers as ::ffff:a.b.c.d, so both forms must be one address.
function asIPv6(address: string): ipaddr.IPv6 {
  // ipaddr.js would take '::10.0.0.1', which is another address, for '::ffff:10.0.0.1'.
  const parsed = ipaddr.parse(address.replace(/%.*/, '').replace(/^::(?=\d+\.)/, '::0:'));
  return parsed instanceof ipaddr.IPv4 ? parsed.toIPv4MappedAddress() : parsed;
}
