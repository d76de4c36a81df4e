// How the tracer's events reach devcap: records on a pipe, and a counter of those that found it full.
import { deserialize, serialize } from 'node:v8';
import { readSome, writeSome } from '../../../linux/fd-io.ts';
import { POLLOUT, pollEvents } from '../../../linux/poll.ts';
import type { Termios, WindowSize } from '../../../linux/termios-flags.ts';
import type { ExitStatus } from '../recorder/recorder.ts';

export interface Loss {
  readonly frames: number;
  readonly bytes: number;
}

export type TracerEvent =
  | {
      readonly kind: 'attached';
      readonly count: number;
      readonly session?: number;
      readonly refusals: readonly string[];
    }
  | { readonly kind: 'failed'; readonly why: string }
  | { readonly kind: 'input'; readonly pid: number; readonly data: Uint8Array; readonly secret: boolean }
  | { readonly kind: 'output'; readonly pid: number; readonly data: Uint8Array }
  | { readonly kind: 'state'; readonly pid: number; readonly settings: Termios; readonly size: WindowSize }
  | { readonly kind: 'signal'; readonly pid: number; readonly signal: number }
  | { readonly kind: 'flow'; readonly events: number }
  | { readonly kind: 'overflow'; readonly loss: Loss }
  | { readonly kind: 'exited'; readonly pid: number; readonly status: ExitStatus };

/** `time` is the monotonic clock's, in nanoseconds. */
export type TimedEvent = readonly [time: bigint, event: TracerEvent];

/** The tracer's descriptors. */
export const EVENTS_FD = 1;
export const LOSS_FD = 3;

const LENGTH_BYTES = 4;
/** How long a traced program is held for a reader that is behind, before its bytes are given up. */
const PATIENCE_MS = 250;
/** The counter holds frames above this bit, and bytes below it. */
const FRAMES_SHIFT = 40n;

/** Empties the counter, an eventfd. Both processes have it, so a loss is known even after the tracer is killed. */
export function takeLoss(fd: number): Loss | undefined {
  const counter = new BigUint64Array(1);
  if (readSome(fd, new Uint8Array(counter.buffer)) <= 0) return undefined;
  return {
    frames: Number(counter[0] >> FRAMES_SHIFT),
    bytes: Number(BigInt.asUintN(Number(FRAMES_SHIFT), counter[0])),
  };
}

function addLoss({ frames, bytes }: Loss): void {
  writeSome(LOSS_FD, new Uint8Array(BigUint64Array.of((BigInt(frames) << FRAMES_SHIFT) + BigInt(bytes)).buffer));
}

/** The tracer's end. `EVENTS_FD` must be non-blocking. */
export class EventWriter {
  private isLosing = false;

  /** Gives false if the event was lost. */
  send(event: TracerEvent): boolean {
    if (this.isLosing && pollEvents(EVENTS_FD, POLLOUT) !== 0) {
      const loss = takeLoss(LOSS_FD);
      this.isLosing = loss !== undefined && !this.deliver({ kind: 'overflow', loss });
      if (loss && this.isLosing) addLoss(loss);
    }
    if (!this.isLosing && this.deliver(event)) return true;
    this.isLosing = true;
    addLoss(event.kind === 'overflow' ? event.loss : { frames: 1, bytes: 'data' in event ? event.data.length : 0 });
    return false;
  }

  private deliver(event: TracerEvent): boolean {
    const body = serialize([process.hrtime.bigint(), event] satisfies TimedEvent);
    const record = Buffer.concat([Buffer.alloc(LENGTH_BYTES), body]);
    record.writeUInt32LE(body.length);
    for (let written = writeSome(EVENTS_FD, record); written < record.length; ) {
      // A record that was begun must be finished.
      if (pollEvents(EVENTS_FD, POLLOUT, PATIENCE_MS) === 0 && written === 0) return false;
      written += writeSome(EVENTS_FD, record.subarray(written));
    }
    return true;
  }
}

/** devcap's end: the events of each chunk. A record that the tracer's death cut short is left out. */
export async function* readEvents(chunks: AsyncIterable<Buffer>): AsyncGenerator<TimedEvent[]> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk]);
    const events: TimedEvent[] = [];
    while (rest.length >= LENGTH_BYTES && rest.length >= LENGTH_BYTES + rest.readUInt32LE()) {
      const end = LENGTH_BYTES + rest.readUInt32LE();
      events.push(deserialize(rest.subarray(LENGTH_BYTES, end)));
      rest = rest.subarray(end);
    }
    if (events.length > 0) yield events;
  }
}
