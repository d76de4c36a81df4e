const OCTET = /^(?:0|[1-9]\d{0,2})$/;

export function parseIpv4(text: string): Buffer | undefined {
  const octets = text.split('.');
  const valid = octets.length === 4 && octets.every((octet) => OCTET.test(octet) && Number(octet) <= 255);
  return valid ? Buffer.from(octets.map(Number)) : undefined;
}

export function parseIpv6(text: string): Buffer | undefined {
  const dotted = text.slice(text.lastIndexOf(':') + 1);
  const tail = parseIpv4(dotted)?.toString('hex');
  const plain = tail ? `${text.slice(0, -dotted.length)}${tail.slice(0, 4)}:${tail.slice(4)}` : text;
  const halves = plain.split('::').map((half) => (half === '' ? [] : half.split(':')));
  const [before, after = []] = halves;
  const missing = 8 - before.length - after.length;
  if (halves.length > 2 || (halves.length === 2 ? missing < 1 : missing !== 0)) return undefined;
  const groups = [...before, ...Array<string>(missing).fill('0'), ...after];
  if (!groups.every((group) => /^[\da-f]{1,4}$/i.test(group))) return undefined;
  return Buffer.from(groups.map((group) => group.padStart(4, '0')).join(''), 'hex');
}
