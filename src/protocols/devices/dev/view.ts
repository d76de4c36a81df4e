// Where the parts of one dev frame are. Each is found when it is first asked for.
import { asBuffer } from '../../kit/bytes.ts';
import { namesByValue } from '../../kit/declare.ts';
import type { Layer } from '../../kit/packet.ts';
import { deviceDataStart, TYPE_OFFSET, textFinder } from '../envelope.ts';
import type { Linked, Turn, TurnOf } from '../exchange.ts';
import type { Located } from '../structs/fields.ts';
import { LAYOUTS } from '../structs/layout.ts';
import type { Struct } from '../structs/types.ts';
import type { Image, Span } from '../structs/walk.ts';
import { OP_ARGUMENTS } from './arguments.ts';
import { argumentOf, driverNamed } from './drivers.ts';
import { DevFrameType, OFFSETS, Op, type OpName, TEXTS, TEXTS_AT } from './frame.ts';
import { segmentImage } from './segments.ts';

export type TextName = (typeof TEXTS)[number];

export const textSpan = textFinder(TEXTS, TEXTS_AT);

const ROLES: Readonly<Partial<Record<number, Turn['role']>>> = {
  [DevFrameType.call]: 'asks',
  [DevFrameType.result]: 'answers',
  [DevFrameType.pending]: 'waits',
};

/** Each capture counts its calls from 1, so the thread tells those of merged traces apart. */
export const devTurn: TurnOf = ({ detail }) => {
  const { bytes, start, body, type } = detail as DevView;
  const role = body < 0 ? undefined : ROLES[type];
  return role && { role, key: `${bytes.readUInt32BE(start + OFFSETS.id)} ${bytes.readUInt32BE(start + OFFSETS.tid)}` };
};

export class DevView implements Linked {
  askedIn: number | undefined;
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  /** Where the header ends, or -1 if it cannot be read. */
  body = -1;
  private end = 0;
  private found: Located | undefined;
  private hasLooked = false;

  reset({ bytes, start, end }: Layer): void {
    if (this.bytes !== bytes) this.bytes = asBuffer(bytes);
    this.start = start;
    this.end = end;
    this.body = deviceDataStart(bytes, start, end, TEXTS_AT);
    this.hasLooked = false;
  }

  get op(): number {
    return this.bytes[this.start + OFFSETS.op];
  }

  get type(): number {
    return this.bytes[this.start + TYPE_OFFSET];
  }

  get isResult(): boolean {
    return this.type === DevFrameType.result;
  }

  get hasFailed(): boolean {
    return this.isResult && this.bytes.readUInt16BE(this.start + OFFSETS.errno) !== 0;
  }

  get hasSucceeded(): boolean {
    return this.isResult && !this.hasFailed;
  }

  get isTransfer(): boolean {
    return this.op === Op.read || this.op === Op.write;
  }

  has(flag: number): boolean {
    return (this.bytes[this.start + OFFSETS.flags] & flag) !== 0;
  }

  text(name: TextName): string {
    const span = textSpan(this.bytes, this.start, this.body, name);
    return span ? this.bytes.toString('utf8', span.start, span.end) : '';
  }

  /** What was read or written, or the argument of an ioctl that is not known. */
  get data(): Span | undefined {
    const isRaw = this.op === Op.ioctl && !this.located;
    const span = this.isTransfer || isRaw ? this.image() : undefined;
    return span && span.start < span.end ? span : undefined;
  }

  get located(): Located | undefined {
    if (!this.hasLooked) {
      const type = this.body >= 0 && this.body < this.end ? this.bodyType() : undefined;
      const image = type && this.image();
      this.found = type && image && { type, image };
      this.hasLooked = true;
    }
    return this.found;
  }

  private image(): Image | undefined {
    const { bytes, body, end } = this;
    const layout = LAYOUTS[bytes[this.start + OFFSETS.layout]];
    if (!layout) return undefined;
    return this.isTransfer ? { bytes, layout, start: body, end } : segmentImage(bytes, body, end, layout);
  }

  private bodyType(): Struct | undefined {
    if (this.op === Op.read) return driverNamed(this.text('driver'))?.reads;
    if (this.op !== Op.ioctl) return OP_ARGUMENTS[namesByValue(Op)[this.op] as OpName];
    const argument = argumentOf(this.text('ioctl.name'), this.text('ioctl.subcommand'));
    return this.hasSucceeded ? argument?.gives : (argument?.value ?? argument?.takes);
  }
}
