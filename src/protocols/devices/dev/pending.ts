// The frames of calls that never returned. They are made from the calls' own frames, which is all that a source has
// left once its tracer has ended.
import { RecentMap } from '../../../support/recent-map.ts';
import { COMMON_HEADER_BYTES, DeviceFrameBuilder, headerStart, TYPE_OFFSET } from '../envelope.ts';
import { MAX_OPEN_CALLS, waitText } from '../exchange.ts';
import { DevFlag, DevFrameType, OFFSETS, Op, PROTOCOL_COLUMN } from './frame.ts';
import { shortened } from './summary.ts';
import { textSpan } from './view.ts';

export interface PendingFrame {
  /** Valid until the next is built. */
  readonly bytes: Buffer;
  readonly nanoseconds: number;
}

export class OpenCalls {
  private readonly builder = new DeviceFrameBuilder('dev', PROTOCOL_COLUMN);
  /** Each frame from its header on, by the call's number. */
  private readonly open = new RecentMap<number, { readonly call: Buffer; readonly began: number }>(MAX_OPEN_CALLS);

  /** Takes each call's and each result's frame. */
  see(frame: Buffer, time: number): void {
    const at = headerStart(frame);
    const id = frame.readUInt32BE(at + OFFSETS.id);
    if (frame[at + TYPE_OFFSET] === DevFrameType.result) this.open.delete(id);
    else {
      // A write's data is in the trace once, and must not be counted twice.
      const end = frame[at + OFFSETS.op] === Op.write ? at + frame.readUInt16BE(at + 2) : frame.length;
      this.open.set(id, { call: Buffer.from(frame.subarray(at, end)), began: time });
    }
  }

  /** After frames were lost, any of the calls may have returned. */
  forget(): void {
    this.open.clear();
  }

  /** Gives up on all calls, or on those with these numbers. `cause` follows "when". */
  *giveUp(time: number, cause: string, ids = [...this.open.keys()]): Generator<PendingFrame> {
    for (const id of ids) {
      const open = this.open.take(id);
      if (!open) continue;
      const nanoseconds = Math.max(0, Math.round(time - open.began));
      yield { bytes: this.build(open.call, nanoseconds, cause), nanoseconds };
    }
  }

  private build(call: Buffer, nanoseconds: number, cause: string): Buffer {
    const body = call.readUInt16BE(2);
    const textAt = textSpan(call, 0, body, 'summary')?.start ?? body;
    const info = `${shortened(call.toString('utf8', textAt, body))} = ${waitText(nanoseconds, cause)}`;
    call.writeBigUInt64BE(BigInt(nanoseconds), OFFSETS.time);
    call.writeUInt16BE(Buffer.byteLength(info), textAt - 2);
    if (call[OFFSETS.op] === Op.write) call[OFFSETS.flags] &= DevFlag.hasOffset | DevFlag.hasSize | DevFlag.injected;
    const header = Buffer.concat([call.subarray(COMMON_HEADER_BYTES, textAt), Buffer.from(info)]);
    return this.builder.build(DevFrameType.pending, info, header, call.subarray(body));
  }
}
