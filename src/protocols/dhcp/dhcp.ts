import { uint16, uint32 } from '../kit/bytes.ts';
import { flag, HEX, item, named, nameOf, placed, walked } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import { Cursor, fieldsOf, fieldsOfCases, type Output, unlocated } from '../kit/layout.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { DHCP_MAGIC_COOKIE, DhcpOption } from '../kit/registered-numbers.ts';
import { hexNumber } from '../kit/text.ts';
import { MESSAGE_TYPES, OPERATIONS } from './names.ts';
import { CLIENT_MAC, HARDWARE_TYPE, hasMacAddress, OPTION_VALUES } from './options.ts';

const PORTS = [67, 68, 4011];
/** RFC 2131, figure 1. */
const Offset = {
  hardwareType: 1,
  transaction: 4,
  seconds: 8,
  client: 28,
  server: 44,
  file: 108,
  cookie: 236,
  options: 240,
} as const;
const VENDOR_BYTES = 64;
const Overload = { file: 1, server: 2 } as const;

const HEADER = [
  placed('dhcp.type', 'Message type', 'uint8', 0, OPERATIONS),
  placed('dhcp.hw.len', 'Hardware address length', 'uint8', 2),
  placed('dhcp.hops', 'Hops', 'uint8', 3),
  placed('dhcp.id', 'Transaction ID', 'uint32', Offset.transaction, HEX),
  placed('dhcp.flags', 'Flags', 'uint16', 10, HEX),
  flag('dhcp.flags.bc', 'Broadcast', 10, 0x8000, { width: 2, ...named({ 0: 'Unicast', 1: 'Broadcast' }) }),
  placed('dhcp.ip.client', 'Client IP address', 'ipv4', 12),
  placed('dhcp.ip.your', 'Your IP address', 'ipv4', 16),
  placed('dhcp.ip.server', 'Next server IP address', 'ipv4', 20),
  placed('dhcp.ip.relay', 'Relay agent IP address', 'ipv4', 24),
];

const SECONDS = item('dhcp.secs', 'Seconds elapsed', 'uint16');
const SERVER = item('dhcp.server', 'Server host name', 'string');
const FILE = item('dhcp.file', 'Boot file name', 'string');
const COOKIE = item('dhcp.cookie', 'Magic cookie', 'ipv4');
const IS_BOOTP = item('dhcp.bootp', 'Plain BOOTP', 'boolean');
const TYPE = item('dhcp.option.type', 'Option', 'uint8');
const LENGTH = item('dhcp.option.length', 'Option length', 'uint8');
const VALUE = item('dhcp.option.value', 'Option value', 'bytes');
const PADDING = item('dhcp.option.padding', 'Padding', 'bytes');
const END = item('dhcp.option.end', 'End of options', 'uint8');

/** An option as it stands in the message, with its code and length. A run of padding is one option. */
interface Option {
  readonly code: number;
  readonly start: number;
  readonly end: number;
}

function optionsIn(bytes: Uint8Array, start: number, limit: number): Option[] {
  const options: Option[] = [];
  for (let at = start; at < limit; ) {
    const code = bytes[at];
    let end = at + 1;
    if (options.at(-1)?.code === DhcpOption.end && code === DhcpOption.pad) end = limit;
    else if (code === DhcpOption.pad) while (end < limit && bytes[end] === DhcpOption.pad) end++;
    else if (code !== DhcpOption.end) end += 1 + (end < limit ? bytes[end] : 0);
    options.push({ code, start: at, end });
    at = end;
  }
  return options;
}

/** The options of a message, and of the header fields that option 52 gives over to more. */
class Options {
  private readonly main: readonly Option[] = [];
  readonly inServer: readonly Option[] | undefined;
  readonly inFile: readonly Option[] | undefined;
  readonly hasCookie: boolean;
  /** In the order of RFC 3396. */
  readonly all: readonly Option[];

  constructor(private readonly layer: Layer) {
    const { bytes, start, end } = layer;
    this.hasCookie = end - start >= Offset.options && uint32(bytes, start + Offset.cookie) === DHCP_MAGIC_COOKIE;
    if (this.hasCookie) this.main = optionsIn(bytes, start + Offset.options, end);
    const overload = this.firstByteOf(DhcpOption.overload) ?? 0;
    if (overload & Overload.server) this.inServer = this.overloaded(Offset.server, Offset.file);
    if (overload & Overload.file) this.inFile = this.overloaded(Offset.file, Offset.cookie);
    this.all = [...this.main, ...(this.inFile ?? []), ...(this.inServer ?? [])];
  }

  firstByteOf(code: number): number | undefined {
    const option = this.main.find(
      (option) => option.code === code && option.start + 2 < Math.min(option.end, this.layer.end),
    );
    return option && this.layer.bytes[option.start + 2];
  }

  read(out: Output): void {
    const { bytes, end: limit } = this.layer;
    for (const [index, option] of this.all.entries()) {
      const { code, start, end } = option;
      const isTrailer = code === DhcpOption.pad && this.all[index - 1]?.code === DhcpOption.end;
      // Wireshark 4.6 gives the end option a type of 0.
      if (!isTrailer) out.add(TYPE, code === DhcpOption.end ? 0 : code, start, Math.min(end, limit) - start);
      if (code === DhcpOption.end) out.add(END, code, start, 1);
      else if (code === DhcpOption.pad) out.add(PADDING, bytes.subarray(start, end), start, end - start);
      else {
        if (start + 1 < limit) out.add(LENGTH, bytes[start + 1], start + 1, 1);
        if (end <= limit) this.readValue(option, out);
      }
    }
  }

  private overloaded(from: number, to: number): Option[] {
    const options = optionsIn(this.layer.bytes, this.layer.start + from, this.layer.start + to);
    return options.filter((_, index) => options[index - 1]?.code !== DhcpOption.end);
  }

  /** RFC 3396: the values of an option that repeats are joined, and decoded where the last one stands. */
  private readValue(option: Option, out: Output): void {
    const { bytes } = this.layer;
    const origin = option.start + 2;
    if (out.wants(VALUE)) out.add(VALUE, bytes.subarray(origin, option.end), origin, option.end - origin);
    const layout = OPTION_VALUES[option.code];
    if (!layout?.fields.some((field) => out.wants(field))) return;
    const pieces = this.all.filter(({ code }) => code === option.code);
    if (pieces.length === 1) layout.read(new Cursor(bytes, origin, option.end, out, { origin }));
    else if (pieces.at(-1) === option) {
      const joined = Buffer.concat(pieces.map(({ start, end }) => bytes.subarray(start + 2, end)));
      layout.read(new Cursor(joined, 0, joined.length, unlocated(out), { origin: 0 }));
    }
  }
}

function walk(layer: Layer, out: Output): void {
  const { bytes, start, end } = layer;
  const cursorAt = (offset: number): Cursor => new Cursor(bytes, start + offset, end, out, undefined);
  const options = new Options(layer);
  const hardwareType = HARDWARE_TYPE.read(cursorAt(Offset.hardwareType));
  // Some versions of Windows send this in the wrong byte order, and Wireshark mends it.
  const seconds = uint16(bytes, start + Offset.seconds);
  cursorAt(Offset.seconds).give(SECONDS, seconds & 0xff ? seconds : seconds >> 8, 2);
  if (hasMacAddress(hardwareType, bytes[start + 2])) CLIENT_MAC.read(cursorAt(Offset.client));
  if (!options.inServer) cursorAt(Offset.server).take(SERVER, Offset.file - Offset.server);
  if (!options.inFile) cursorAt(Offset.file).take(FILE, Offset.cookie - Offset.file);
  if (end - start >= Offset.cookie && options.firstByteOf(DhcpOption.messageType) === undefined) out.add(IS_BOOTP, 1);
  if (options.hasCookie) cursorAt(Offset.cookie).give(COOKIE, DHCP_MAGIC_COOKIE, 4);
  options.read(out);
}

const WALKED = [
  ...fieldsOf([HARDWARE_TYPE, CLIENT_MAC]),
  SECONDS,
  SERVER,
  FILE,
  COOKIE,
  IS_BOOTP,
  TYPE,
  LENGTH,
  VALUE,
  PADDING,
  END,
];

/** Without the cookie, BOOTP's vendor area has a fixed size. */
function endsEarly(layer: Layer): boolean {
  const { hasCookie, all } = new Options(layer);
  return hasCookie ? all.some(({ end }) => end > layer.end) : layer.end - layer.start < Offset.cookie + VENDOR_BYTES;
}

export const dhcp: Protocol = {
  name: 'dhcp',
  title: 'Dynamic Host Configuration Protocol',
  fields: [
    ...HEADER,
    expert(
      'dhcp.secs_le',
      'Seconds elapsed appears to be encoded as little-endian',
      'Note',
      'Protocol',
      ({ bytes, start }) => bytes[start + Offset.seconds] !== 0 && bytes[start + Offset.seconds + 1] === 0,
    ),
    ...walked([...WALKED, ...fieldsOfCases(OPTION_VALUES)], walk),
  ],
  claims: { 'udp.port': PORTS },
  decoder:
    ({ packet, id }) =>
    (bytes, start, end) => {
      // Wireshark shows nothing of a message that stops before the client's address ends.
      if (end - start > 2 && end - start >= Offset.client + bytes[start + 2]) packet.push(id, bytes, start, end);
      return true;
    },
  endsEarly,
  describe(layer, columns) {
    const { bytes, start } = layer;
    const type = new Options(layer).firstByteOf(DhcpOption.messageType);
    const transaction = hexNumber(uint32(bytes, start + Offset.transaction), 8);
    columns.protocol = type === undefined ? 'BOOTP' : 'DHCP';
    const name = type === undefined ? nameOf(OPERATIONS, bytes[start]) : `DHCP ${nameOf(MESSAGE_TYPES, type) ?? type}`;
    columns.info = `${name ?? 'Unknown message'} - Transaction ID ${transaction}`;
  },
};
