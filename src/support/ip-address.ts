import ipaddr from 'ipaddr.js';

export function parseIpv4(text: string): Buffer | undefined {
  return ipaddr.IPv4.isValidFourPartDecimal(text) ? Buffer.from(ipaddr.IPv4.parse(text).toByteArray()) : undefined;
}

/** As inet_pton(3). The library alone would take a zone or an octal tail, and read ::1.2.3.4 as ::ffff:1.2.3.4. */
export function parseIpv6(text: string): Buffer | undefined {
  const hex = text.replace(/(?<=:)[\d.]+$/, (tail) => parseIpv4(tail)?.toString('hex').replace(/..../, '$&:') ?? tail);
  return /^[\da-f:]+$/i.test(hex) && ipaddr.IPv6.isValid(hex)
    ? Buffer.from(ipaddr.parse(hex).toByteArray())
    : undefined;
}
