// Notices a capture whose output passes through what it captures, such as a pipe to nc or a file on NFS.

import { type CaptureInterface, Frame, LinkType } from '../capfile/frame.ts';
import type { FrameBatch } from '../capfile/frame-batch.ts';
import { now } from '../lifetime/clock.ts';
import type { Output } from '../output/output.ts';
import { asBuffer } from '../protocols/kit/bytes.ts';
import { LinkHeader } from '../protocols/link/link-header.ts';
import { carriersOfStdout } from './carriers.ts';

/** A record's header has its time. Of text it takes whole lines, since one field can well recur, as a URL does in Referer. */
export const SAMPLE_BYTES = { pcapng: 24, pcap: 16, nsecpcap: 16, text: 256 } as const;
const LEAST_SAMPLE_BYTES = 12;
/** Node looks for so few bytes with memchr. Its search for more is slow in a flood of like frames. */
const CLUE_BYTES = 7;
/** One return may be someone's copy of the trace. Only a loop brings back the record of the frame that did so. */
const GENERATIONS = 6;
/** A search costs a few milliseconds, and a busy capture then rests. */
const SEARCHED_BYTES = 8 << 20;
const LEAST_FRAME_COST = 1024;
const SEARCH_EVERY_MS = 1000;
/** So much of a connection that carries our output is a loop, and not just its login. */
const CARRIED_BYTES = 1 << 18;

export const FEEDS_ON_ITSELF =
  'stopped, since the capture records its own output and would grow without end; ' +
  'write it somewhere else, or leave that traffic out with -f';

/** It is looked for by a clue that starts with the rarest of its bytes, since a record starts with common ones. */
class Sample {
  private readonly skipped: number;
  private readonly clue: Buffer;

  constructor(
    private readonly bytes: Buffer,
    traffic: Buffer,
  ) {
    const firstSeen = [...bytes.subarray(0, 1 - CLUE_BYTES)].map((byte) => traffic.indexOf(byte) >>> 0);
    this.skipped = firstSeen.indexOf(Math.max(...firstSeen));
    this.clue = bytes.subarray(this.skipped, this.skipped + CLUE_BYTES);
  }

  isIn(data: Buffer): boolean {
    const { bytes, skipped, clue } = this;
    for (let at = data.indexOf(clue, skipped); at >= 0; at = data.indexOf(clue, at + 1))
      if (bytes.equals(data.subarray(at - skipped, at - skipped + bytes.length))) return true;
    return false;
  }
}

/** Takes a sample of what one frame became, and looks for it, and for a pipeline's connections, in the frames that follow. */
export class FeedbackGuard {
  private sample: Sample | undefined;
  private generation = 0;
  private budget = SEARCHED_BYTES;
  private began = now();
  private readonly link = new LinkHeader();
  private carriers = new Set<number>();
  /** The output's size at which they are looked up again. */
  private carriersDue = CARRIED_BYTES;
  private carried = 0;

  constructor(private readonly output: Output) {}

  get hasLoop(): boolean {
    return this.generation >= GENERATIONS || this.carried >= CARRIED_BYTES;
  }

  /** Takes a frame that has just gone into the output's buffer. The sample is so many bytes there, from `at` on. */
  wrote(frame: Frame, at: number, sampleBytes: number): void {
    if (this.budget <= 0 || this.hasLoop) return;
    this.search(asBuffer(frame.data), at, sampleBytes);
    if (frame.interface.linkType !== LinkType.exportedPdu && this.hasCarriers()) this.countCarried(frame);
  }

  /** The same, with a sample of its first frame. */
  wroteBatch(captureInterface: CaptureInterface, batch: FrameBatch, at: number, sampleBytes: number): void {
    if (this.budget <= 0 || this.hasLoop) return;
    this.search(batch.span, at, sampleBytes);
    if (this.hasCarriers()) batch.forEach(captureInterface, new Frame(), (frame) => this.countCarried(frame));
  }

  private search(data: Buffer, at: number, sampleBytes: number): void {
    const hasReturned = this.sample?.isIn(data) ?? false;
    this.budget = hasReturned ? SEARCHED_BYTES : this.budget - Math.max(data.length, LEAST_FRAME_COST);
    if (hasReturned || !this.sample) {
      const { buffer } = this.output;
      const bytes = Buffer.from(buffer.bytes.subarray(at, Math.min(at + sampleBytes, buffer.length)));
      const sample = bytes.length < LEAST_SAMPLE_BYTES ? undefined : new Sample(bytes, data);
      this.sample = sample?.isIn(data) ? undefined : sample;
      this.generation = hasReturned && this.sample ? this.generation + 1 : 0;
    }
    if (this.budget <= 0) setTimeout(() => this.restart(), this.began + SEARCH_EVERY_MS - now()).unref();
  }

  private hasCarriers(): boolean {
    const { size } = this.output;
    if (size >= this.carriersDue) [this.carriers, this.carriersDue] = [carriersOfStdout(), 8 * size];
    return this.carriers.size > 0;
  }

  private countCarried(frame: Frame): void {
    if (this.carriers.has(this.link.tcpPorts(frame) ?? 0)) this.carried += frame.capturedLength;
  }

  private restart(): void {
    [this.sample, this.budget, this.began] = [undefined, SEARCHED_BYTES, now()];
  }
}
