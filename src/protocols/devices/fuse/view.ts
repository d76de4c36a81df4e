import { asBuffer } from '../../kit/bytes.ts';
import type { Layer } from '../../kit/packet.ts';
import { deviceDataStart, TYPE_OFFSET } from '../envelope.ts';
import type { Linked, TurnOf } from '../exchange.ts';
import type { Located } from '../structs/fields.ts';
import { LP64 } from '../structs/layout.ts';
import type { Struct } from '../structs/types.ts';
import { Opcode } from './constants.ts';
import { FuseFlag, FuseType, IN_HEADER, OFFSETS, OUT_HEADER, TEXTS_AT } from './frame.ts';
import { bodies } from './operations.ts';

export const headerLength = (type: number): number => (type === FuseType.request ? IN_HEADER : OUT_HEADER).length;

export function bodyOf(type: number, code: number | undefined, asksSize: boolean | undefined): Struct {
  return asksSize ? bodies().xattrSize : (code !== undefined && bodies().byType[type].get(code)) || bodies().raw;
}

/** The kernel waits for no reply to these. An INTERRUPT may get one, but seldom does. */
export const ONE_WAY = new Set([Opcode.FORGET, Opcode.BATCH_FORGET, Opcode.NOTIFY_REPLY, Opcode.INTERRUPT]);

/** Each mount has an interface, and numbers its own requests. */
export const fuseTurn: TurnOf = ({ detail, packet }) => {
  const view = detail as FuseView | undefined;
  if (!view?.has('code') || view.type === FuseType.notify || view.type === FuseType.refused) return undefined;
  const { bytes, start, message, type } = view;
  if (ONE_WAY.has(bytes.readUInt32BE(start + OFFSETS.code))) return undefined;
  const role = type === FuseType.request ? 'asks' : type === FuseType.reply ? 'answers' : 'waits';
  return { role, key: `${packet.frame.interface.id} ${bytes.readBigUInt64LE(message + IN_HEADER.unique)}` };
};

/** A frame that is long enough for its header and for that of its message. */
export class FuseView implements Linked {
  askedIn: number | undefined;

  private constructor(
    readonly bytes: Buffer,
    readonly start: number,
    /** Where the message starts. */
    readonly message: number,
    readonly end: number,
    readonly type: number,
  ) {}

  static of({ bytes, start, end }: Layer): FuseView | undefined {
    const message = deviceDataStart(bytes, start, end, TEXTS_AT);
    const type = bytes[start + TYPE_OFFSET];
    const isSound = message >= 0 && type <= FuseType.stall && message + headerLength(type) <= end;
    return isSound ? new FuseView(asBuffer(bytes), start, message, end, type) : undefined;
  }

  has(flag: keyof typeof FuseFlag): boolean {
    return (this.bytes[this.start + OFFSETS.flags] & FuseFlag[flag]) !== 0;
  }

  get isMessage(): boolean {
    return this.type <= FuseType.notify;
  }

  get located(): Located | undefined {
    if (!this.isMessage) return undefined;
    const { bytes, start, end, type } = this;
    const code = this.has('code') ? bytes.readUInt32BE(start + OFFSETS.code) : undefined;
    const image = {
      bytes,
      layout: LP64,
      version: bytes[start + OFFSETS.version],
      isArm: this.has('isArm'),
      start: this.message + headerLength(type),
      end,
    };
    return { type: bodyOf(type, code, this.has('asksSize')), image };
  }
}
