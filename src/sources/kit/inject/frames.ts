// What the rules do to a serial line's data frames. It is given the times, so it serves on emulated time too.
import type { Frame } from '../../../capfile/frame.ts';
import { COMMON_HEADER_BYTES, DeviceFrameBuilder } from '../../../protocols/devices/envelope.ts';
import {
  type DirectionName,
  FAULT_BITS,
  HEADER_BYTES,
  OFFSETS,
  PROTOCOL_COLUMN,
  SerialDirection,
  SerialFrameType,
} from '../../../protocols/devices/serial/frame.ts';
import { Matcher, type Site } from './matcher.ts';
import type { InjectionOptions } from './options.ts';

/** The protocols that devcap finds in a line's bytes, by the name that `--decode-as` takes. */
const DECODED = new Map([
  ['mbrtu', ['mbrtu', 'modbus']],
  ['nmea0183', ['nmea0183']],
]);
const NOT_IN_DATA = /^serial\.(control|lost)$/;
const ONLY_DATA = 'rules are tried only on data frames, which are tx or rx';

function siteOf(decodeAs = ''): Site<DirectionName> {
  return {
    subject: 'frame',
    protocols: ['serial', ...(DECODED.get(decodeAs) ?? [])],
    whyAbsent({ name }) {
      if (NOT_IN_DATA.test(name)) return `is in no data frame, and ${ONLY_DATA}`;
      const [needed = decodeAs] = [...DECODED].find(([, names]) => names.includes(name.split('.')[0])) ?? [];
      return needed === decodeAs ? undefined : `needs --decode-as ${needed}`;
    },
    kindsFor: () => ['tx', 'rx'],
    hint: () => ONLY_DATA,
    sample(direction) {
      const header = Buffer.alloc(HEADER_BYTES);
      header[OFFSETS.dir] = SerialDirection[direction];
      const builder = new DeviceFrameBuilder('serial', PROTOCOL_COLUMN);
      return builder.build(SerialFrameType.data, '', header.subarray(COMMON_HEADER_BYTES), Uint8Array.of(0));
    },
    isFixed: ({ name }) => name === 'serial.type' || name === 'serial.dir',
  };
}

/** What becomes of a frame. */
export interface Fate {
  /** The bits of `FAULT_BITS`, for the recorder. */
  readonly faults: number;
  /** When it goes on, in nanoseconds: after its delay, and never before an earlier frame of its direction. */
  readonly due: number;
  /** False where it is dropped, or the port is unplugged in its place. */
  readonly arrives: boolean;
  /** Gives a copy of the frame's bytes, or of their masked form, with any flipped bit. */
  altered(bytes: Uint8Array): Buffer;
}

export class FrameInjector extends Matcher<DirectionName> {
  /** Whether a device has got other bytes than the program sent, since an emulated one last understood it. */
  hasDamagedTx = false;
  private readonly due = { tx: 0, rx: 0 };

  constructor(options: InjectionOptions, decodeAs: string | undefined) {
    super(siteOf(decodeAs), options);
  }

  /**
   * Takes every data frame, as `SerialRecorder.draft` gives it, with the number of its bytes and the time now. If some
   * of them `haveGone` on already, a rule that is due waits for the next frame.
   */
  judge(direction: DirectionName, draft: Frame, length: number, time: number, haveGone: boolean): Fate {
    const { delay = 0, rule, random } = this.match(draft, ({ isDue }) => isDue && haveGone) ?? {};
    const action = rule?.action as keyof typeof FAULT_BITS | undefined;
    const bit = action === 'flip' ? random?.integer(0, 8 * length - 1) : undefined;
    this.hasDamagedTx ||= direction === 'tx' && action !== undefined;
    this.due[direction] = Math.max(this.due[direction], time + delay * 1e6);
    return {
      faults: (delay > 0 ? FAULT_BITS.delay : 0) | (action ? FAULT_BITS[action] : 0),
      due: this.due[direction],
      arrives: action !== 'drop' && action !== 'unplug',
      altered(bytes) {
        const copy = Buffer.from(bytes);
        if (bit !== undefined) copy[bit >> 3] ^= 1 << (bit & 7);
        return copy;
      },
    };
  }
}
