// A mutant can drop a proxy or the check of a URL. A test's made-up host must not then be looked up.
import dns from 'node:dns';

const { lookup } = dns;

dns.lookup = function (host: string, ...rest: unknown[]) {
  if (/^((.+\.)?localhost|[\d.]+|[\da-f]*:[\da-f:.]*)$/.test(host))
    return Reflect.apply(lookup, dns, [host, ...rest]);
  const error = Object.assign(new Error(`${host} is not on this machine.`), { code: 'ENOTFOUND' });
  process.nextTick(rest.at(-1) as (error: Error) => void, error);
} as typeof lookup;
