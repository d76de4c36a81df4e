// The seven serial mouse protocols. Where mouse(4) and the drivers disagree these follow the drivers: see docs/guides/mouse.md.
import type { LineSettings } from '../serial/line-settings.ts';

/** A protocol's number in frames is its index here plus 1; 0 is one that is not known. */
export const MOUSE_PROTOCOLS = ['microsoft', 'microsoft3', 'logitech', 'wheel', 'mousesystems', 'sun', 'mm'] as const;

export type MouseProtocol = (typeof MOUSE_PROTOCOLS)[number];

export const BUTTONS = { left: 4, middle: 2, right: 1 } as const;
const ALL_BUTTONS = 7;

export const POWER_ON_BAUD = 1200;
/** The rate that each of the host's commands selects. */
export const SPEED_COMMANDS: ReadonlyMap<string, number> = new Map([
  ['*n', 1200],
  ['*o', 2400],
  ['*p', 4800],
  ['*q', 9600],
  ['*r', 19200],
]);

export function speedCommandFor(baud: number): string | undefined {
  return [...SPEED_COMMANDS].find(([, rate]) => rate === baud)?.[0];
}

/** One packet's meaning. `dy` and `wheel` are positive downwards, and `buttons` are those held after it. */
export interface Report {
  dx: number;
  dy: number;
  wheel: number;
  buttons: number;
}

export interface WireFormat {
  readonly name: MouseProtocol;
  readonly line: Omit<LineSettings, 'baud'>;
  /** Without Logitech's fourth byte. */
  readonly packetBytes: number;
  /** The answer to a reset, which only the Microsoft family gives. */
  readonly id?: string;
  readonly buttons: number;
  /** The most counts that `encode` takes on either axis. */
  readonly reach: number;
  /** Set where data can look like a header, so that only a pause shows for sure where a packet starts. */
  readonly syncsByPause?: boolean;
  isHeader(byte: number): boolean;
  /** Whether a byte can follow the header. */
  isData(byte: number): boolean;
  /** `held` are the buttons after the previous packet. */
  encode(report: Readonly<Report>, held: number): number[];
  /** Replaces `report`, which holds the previous packet's. */
  decode(packet: Uint8Array, report: Report): void;
}

export const LOGITECH_MIDDLE = 0x20;
const WHEEL_MIDDLE = 0x10;
const MICROSOFT = { header: 0x40, left: 0x20, right: 0x10 } as const;
const MM = { rightwards: 0x10, upwards: 0x08 } as const;
const HEADER_8_BIT = 0x80;
/** From -121 down, a Mouse Systems count would look like a header to a driver that is finding its step. */
const MOUSE_SYSTEMS_REACH = 120;

const signed = (value: number, bits: number): number => (value << (32 - bits)) >> (32 - bits);
const when = (condition: number | boolean, bits: number): number => (condition ? bits : 0);

function encodeMicrosoft({ dx, dy, buttons }: Readonly<Report>): number[] {
  const pressed = when(buttons & BUTTONS.left, MICROSOFT.left) | when(buttons & BUTTONS.right, MICROSOFT.right);
  return [MICROSOFT.header | pressed | ((dy >> 4) & 0x0c) | ((dx >> 6) & 0x03), dx & 0x3f, dy & 0x3f];
}

function decodeMicrosoft(packet: Uint8Array, report: Report): void {
  const header = packet[0];
  report.dx = signed((header << 6) | (packet[1] & 0x3f), 8);
  report.dy = signed(((header & 0x0c) << 4) | (packet[2] & 0x3f), 8);
  report.wheel = 0;
  report.buttons = when(header & MICROSOFT.left, BUTTONS.left) | when(header & MICROSOFT.right, BUTTONS.right);
}

/** Whether a report has no motion, and leaves left and right as they were. */
export function isEmptyReport({ dx, dy, buttons }: Readonly<Report>, held: number): boolean {
  return dx === 0 && dy === 0 && ((buttons ^ held) & ~BUTTONS.middle) === 0;
}

const microsoft: WireFormat = {
  name: 'microsoft',
  line: { dataBits: 7, parity: 'none', stopBits: 1 },
  packetBytes: 3,
  id: 'M',
  buttons: BUTTONS.left | BUTTONS.right,
  reach: 127,
  isHeader: (byte) => (byte & MICROSOFT.header) !== 0,
  isData: (byte) => (byte & MICROSOFT.header) === 0,
  encode: encodeMicrosoft,
  decode: decodeMicrosoft,
};

const microsoft3: WireFormat = {
  ...microsoft,
  name: 'microsoft3',
  id: 'M3',
  buttons: ALL_BUTTONS,
  decode(packet, report) {
    const held = report.buttons;
    decodeMicrosoft(packet, report);
    report.buttons |= (held ^ when(isEmptyReport(report, held), BUTTONS.middle)) & BUTTONS.middle;
  },
};

const logitech: WireFormat = {
  ...microsoft3,
  name: 'logitech',
  encode(report, held) {
    const packet = encodeMicrosoft(report);
    // Drivers see a release only in one last fourth byte.
    if ((report.buttons | held) & BUTTONS.middle) packet.push(when(report.buttons & BUTTONS.middle, LOGITECH_MIDDLE));
    return packet;
  },
  decode(packet, report) {
    decodeMicrosoft(packet, report);
    report.buttons |= when(packet.length > 3 && packet[3] & LOGITECH_MIDDLE, BUTTONS.middle);
  },
};

const wheel: WireFormat = {
  ...microsoft3,
  name: 'wheel',
  packetBytes: 4,
  id: 'MZ',
  encode: (report) => [
    ...encodeMicrosoft(report),
    when(report.buttons & BUTTONS.middle, WHEEL_MIDDLE) | (report.wheel & 0x0f),
  ],
  decode(packet, report) {
    decodeMicrosoft(packet, report);
    report.buttons |= when(packet[3] & WHEEL_MIDDLE, BUTTONS.middle);
    report.wheel = signed(packet[3], 4);
  },
};

const sun: WireFormat = {
  name: 'sun',
  line: { dataBits: 8, parity: 'none', stopBits: 2 },
  packetBytes: 3,
  buttons: ALL_BUTTONS,
  reach: MOUSE_SYSTEMS_REACH,
  syncsByPause: true,
  isHeader: (byte) => (byte & 0xf8) === HEADER_8_BIT,
  isData: () => true,
  encode: ({ dx, dy, buttons }) => [HEADER_8_BIT | (buttons ^ ALL_BUTTONS), dx & 0xff, -dy & 0xff],
  decode(packet, report) {
    report.dx = 0;
    report.dy = 0;
    report.wheel = 0;
    report.buttons = ~packet[0] & ALL_BUTTONS;
    for (let at = 1; at < packet.length; at += 2) {
      report.dx += signed(packet[at], 8);
      report.dy -= signed(packet[at + 1], 8);
    }
  },
};

const mousesystems: WireFormat = {
  ...sun,
  name: 'mousesystems',
  packetBytes: 5,
  reach: 2 * MOUSE_SYSTEMS_REACH,
  encode(report, held) {
    const [dx, dy] = [report.dx >> 1, report.dy >> 1];
    return [...sun.encode({ ...report, dx: report.dx - dx, dy: report.dy - dy }, held), dx & 0xff, -dy & 0xff];
  },
};

const mm: WireFormat = {
  name: 'mm',
  line: { dataBits: 8, parity: 'odd', stopBits: 1 },
  packetBytes: 3,
  buttons: ALL_BUTTONS,
  reach: 127,
  isHeader: (byte) => (byte & 0xe0) === HEADER_8_BIT,
  isData: (byte) => byte < HEADER_8_BIT,
  encode: ({ dx, dy, buttons }) => [
    HEADER_8_BIT | when(dx > 0, MM.rightwards) | when(dy < 0, MM.upwards) | buttons,
    Math.abs(dx),
    Math.abs(dy),
  ],
  decode(packet, report) {
    report.dx = packet[0] & MM.rightwards ? packet[1] : 0 - packet[1];
    report.dy = packet[0] & MM.upwards ? 0 - packet[2] : packet[2];
    report.wheel = 0;
    report.buttons = packet[0] & ALL_BUTTONS;
  },
};

export const WIRE_FORMATS: Readonly<Record<MouseProtocol, WireFormat>> = {
  microsoft,
  microsoft3,
  logitech,
  wheel,
  mousesystems,
  sun,
  mm,
};
