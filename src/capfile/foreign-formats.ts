// Names the files that people mistake for a pcap or pcapng trace, and says how to make one of them.
import { isUtf8 } from 'node:buffer';

type Format = readonly [signature: RegExp, kind: string, remedy: string];

/** A signature lies within this many bytes of the start. */
export const SIGNATURE_BYTES = 512;

const decompress = (command: string): string => `pipe it in, as in: ${command} FILE | devcap filter -r -`;
const CONVERT = 'convert it with: editcap -F pcapng FILE NEW.pcapng';
const UNPACK = 'unpack it first';
const TEXT_REMEDY = 'record with -w FILE, or convert a hex dump with text2pcap';

/** The patterns match the file's first bytes in hexadecimal. */
const FORMATS: readonly Format[] = [
  [/^02214c18/, "compressed in lz4's legacy format", decompress('lz4 -dc')],
  [/^fd377a585a00/, 'compressed with xz', decompress('xz -dc')],
  [/^425a683[1-9]/, 'compressed with bzip2', decompress('bzip2 -dc')],
  [/^(1f8b|28b52ffd|04224d18)/, 'compressed twice', 'unpack it once, with gzip, zstd or lz4'],
  [/^504b0304/, 'a zip archive', UNPACK],
  [/^377abcaf271c/, 'a 7z archive', UNPACK],
  [/^.{514}7573746172/, 'a tar archive', UNPACK],
  [/^736e6f6f70000000/, 'a snoop capture', CONVERT],
  [/^6274736e6f6f7000/, 'a btsnoop capture', CONVERT],
  [/^(474d4255|52545353)/, 'a Microsoft Network Monitor capture', CONVERT],
  [/^(58435000|564c0000)/, 'a NetXRay capture', CONVERT],
  [/^5452534e494646/, 'a Sniffer capture', CONVERT],
  [/^7f766572/, 'a Savvius Peek capture', CONVERT],
  [/^4c4f4747/, 'a Vector BLF log', CONVERT],
  [/^(0d0a0d0d|0d0d0a0d|0a0d0a[^0]|0a0d0a0[^d])/, 'a pcapng file with altered line endings', 'copy it again as binary'],
  [/^(fffe|feff)/, 'UTF-16 text', "PowerShell's > spoils a trace in this way, so record with -w FILE"],
];

/** Why a file that starts with `head` cannot be read, to follow its name. */
export function describeForeignFormat(head: Buffer): string {
  if (head.length === 0) return 'is empty; check that the capture which should have written it ran';
  const hex = head.toString('hex', 0, SIGNATURE_BYTES);
  const [, kind, remedy] = FORMATS.find(([signature]) => signature.test(hex)) ?? [];
  if (kind) return `is ${kind}, which devcap does not read; ${remedy}`;
  if (isText(head.subarray(0, SIGNATURE_BYTES))) return `is text, not a pcap or pcapng trace; ${TEXT_REMEDY}`;
  return `is not a pcap or pcapng trace (it starts with ${hex.slice(0, 8)}); if Wireshark opens it, ${CONVERT}`;
}

export function isText(bytes: Buffer): boolean {
  // The last character may be cut in two.
  const whole = bytes.subarray(0, bytes.findLastIndex((byte) => byte < 0x80) + 1);
  return whole.length > 0 && isUtf8(whole) && !whole.includes(0);
}
