// What a device frame's header says that its source could not, or was not to, record.
import type { BlindSpot } from '../kit/blind-spots.ts';
import type { Layer, Packet } from '../kit/packet.ts';
import { OFFSETS as DEV, DevFlag } from './dev/frame.ts';
import { COMMON_HEADER_BYTES, FRAME_VERSION, TYPE_OFFSET } from './envelope.ts';
import { OFFSETS as FUSE, FuseFlag } from './fuse/frame.ts';
import { OFFSETS as SERIAL, SerialFlag, SerialFrameType } from './serial/frame.ts';
import { Offset as TTY, TtyFlag, TtyType } from './tty/frame.ts';

const ON_SERIAL = /^(modbus|mbrtu|nmea)/;

const masked = (fields: RegExp, isInValues = true): BlindSpot => ({
  what: 'masked secrets',
  advice: '--show-secrets records them',
  fields,
  unless: /\.masked$/,
  isInValues,
  isEvident: true,
});
const cut = (fields: RegExp): BlindSpot => ({
  what: 'data beyond the snapshot length',
  advice: 'capture with --snaplen 0',
  fields,
  unless: /\.cut$/,
  isEvident: true,
});
const UNSEEN: BlindSpot = {
  what: 'data that the tracer could not read',
  unless: /\.unseen$/,
  fields: /^dev\.(data|ioctl\.value|(?!ioctl\.)\w+\.)/,
  isEvident: true,
};

const UNFRAMED: BlindSpot = {
  what: 'serial data that was recorded without a protocol',
  advice: 'capture with --decode-as',
  fields: ON_SERIAL,
  isEvident: true,
};

const UNTAKEN: BlindSpot = {
  what: 'serial data that is no message of its protocol',
  fields: ON_SERIAL,
  isEvident: true,
};

interface Marks {
  readonly flagsAt?: number;
  readonly flags?: readonly (readonly [bit: number, spot: BlindSpot])[];
  /** The type of the frame that stands for bytes which were lost. */
  readonly overflow?: number;
}

const MARKS: Readonly<Record<string, Marks>> = {
  dev: {
    flagsAt: DEV.flags,
    flags: [
      [DevFlag.masked, masked(/^dev\.data/, false)],
      [DevFlag.cut, cut(/^dev\.data/)],
      [DevFlag.unseen, UNSEEN],
    ],
  },
  fuse: { flagsAt: FUSE.flags, flags: [[FuseFlag.cut, cut(/^fuse\.data/)]] },
  serial: {
    flagsAt: SERIAL.flags,
    flags: [[SerialFlag.masked, masked(/^serial\.(data|text|line)/)]],
    overflow: SerialFrameType.overflow,
  },
  tty: {
    flagsAt: TTY.flags,
    flags: [[TtyFlag.masked, masked(/^tty\.(data|text|line|key)/)]],
    overflow: TtyType.overflow,
  },
  sermouse: {},
  vcs: {},
};

const LOST: BlindSpot['what'] = (count) =>
  `the bytes that were lost in ${count === 1 ? 'an overflow' : `${count} overflows`}`;

/** Gives the function that takes each layer directly within an exported PDU. */
export function deviceWatcher({ protocols, blindSpots }: Packet): (layer: Layer, isHandedOn: boolean) => void {
  const kinds = protocols.map(({ name }) => {
    if (!(name in MARKS)) return undefined;
    const { flagsAt = 0, flags = [], overflow = -1 } = MARKS[name];
    const later = { what: 'a later version of the frame format', advice: 'upgrade devcap', protocols: [name] };
    const lost = {
      what: LOST,
      unless: /\.lost$/,
      protocols: [name],
      fields: name === 'serial' ? ON_SERIAL : undefined,
      isEvident: true,
    };
    const bare = name === 'serial' ? SerialFrameType.data : -1;
    return { flagsAt, flags, overflow, bare, later, lost, anyFlag: flags.reduce((all, [bit]) => all | bit, 0) };
  });
  return (layer, isHandedOn) => {
    const { protocol, bytes, start, end } = layer;
    const kind = kinds[protocol];
    if (!kind || end - start < COMMON_HEADER_BYTES) return;
    if (bytes[start + TYPE_OFFSET] === kind.bare && !layer.next) blindSpots.note(isHandedOn ? UNTAKEN : UNFRAMED);
    if (bytes[start] !== FRAME_VERSION) blindSpots.note(kind.later);
    else if (bytes[start + TYPE_OFFSET] === kind.overflow) blindSpots.count(kind.lost);
    else if (bytes[start + kind.flagsAt] & kind.anyFlag) {
      for (const [bit, spot] of kind.flags) if (bytes[start + kind.flagsAt] & bit) blindSpots.note(spot);
    }
  };
}
