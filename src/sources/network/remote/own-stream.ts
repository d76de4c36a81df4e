// A proxy or a tunnel can hide which connection is ours, and its bytes are encrypted. But we can choose its packets' lengths.
import { randomBytes, randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Frame } from '../../../capfile/frame.ts';
import { LinkHeader } from '../../../protocols/link/link-header.ts';
import { RecentMap } from '../../../support/recent-map.ts';

/** Each makes a match by chance over ten times less likely. */
const STEPS = 9;
const STEP_MS = 120;
/** A match that stands still for so long is given up. */
const STALE_MS = 400;
/** Longer than all else that we send, and short enough for one packet in a tunnel. Ciphers pad to 16 bytes. */
const [SHORTEST, LONGEST] = [304, 1104];
const PADDING = 16;
/** What headers and encryption add, and what ssh's own messages can add to that. */
const MOST_OVERHEAD = 400;
const MOST_COMPANY = 200;
/** Anything longer may be several probes at once. */
const LONGEST_PACKET = 1500;
/** A heavy stream loses frames, and a probe seldom has a packet to itself. So it gets each probe again and again. */
const REPEAT = { bytes: 1 << 17, ms: 4 } as const;
/** A round's frames are looked for this long before and after its start, since clocks and links are not exact. */
const ROUND_MS = 3000;
const FIRST_ROUND_BYTES = 1 << 18;
const MOST_ROUNDS = 8;
const MOST_FLOWS = 4096;

/** How far one direction of a connection has followed the probes. */
interface Match {
  step: number;
  overhead: number;
  /** When that step began. */
  time: number;
  /** Its probes, less the long packets that were none. */
  score: number;
}

/** Long and short by turns, so that none with company passes for the next. */
const randomLengths = (): number[] =>
  Array.from({ length: STEPS }, (_, step) => (step % 2 ? SHORTEST + 16 * randomInt(17) : LONGEST - 16 * randomInt(17)));

/** Sends lines of random lengths to the far script, and looks for those lengths among the captured frames. */
export class OwnStreamProbe {
  private readonly lengths = randomLengths();
  private rounds: number[] = [];
  private readonly flows = new RecentMap<number, Match>(MOST_FLOWS);
  private readonly link = new LinkHeader();
  private bytes = 0;
  private dueAt = 0;
  /** Set during a round. */
  private sent: { readonly length: number; readonly bytes: number; readonly time: number } | undefined;

  /** Times are in milliseconds, by `clock`. */
  constructor(
    private readonly send: (line: Uint8Array) => void,
    private readonly clock: () => number,
  ) {}

  /** Gives the far port of our connection, once that has shown itself. A stream that keeps growing is probed again. */
  portIn(frame: Frame, time: number): number | undefined {
    const { sent } = this;
    this.bytes += frame.capturedLength;
    if (this.bytes >= this.dueAt) void this.sendRound();
    else if (sent && this.bytes - sent.bytes > REPEAT.bytes && this.clock() - sent.time > REPEAT.ms)
      this.probe(sent.length);
    if (frame.length < SHORTEST || !this.rounds.some((began) => Math.abs(time - began) < ROUND_MS)) return undefined;
    const ports = this.link.tcpPorts(frame);
    return ports !== undefined && this.advance(ports, frame.length, time) ? ports & 0xffff : undefined;
  }

  private advance(flow: number, length: number, time: number): boolean {
    const match = this.flows.get(flow);
    const overhead = length - this.lengths[0];
    if (match) {
      const [excess, nextExcess] = [0, 1].map((ahead) => length - this.lengths[match.step + ahead] - match.overhead);
      if (Math.abs(nextExcess) <= PADDING && time - match.time > STEP_MS / 3) {
        match.time = time;
        return ++match.step === STEPS - 1;
      }
      const hasCompany = [excess, nextExcess].some((each) => each > 0 && each < MOST_COMPANY);
      if (Math.abs(excess) <= PADDING) match.score++;
      // Then the first packet had company itself.
      else if (match.step === 0 && !hasCompany && excess < 0 && excess > -MOST_COMPANY / 2) match.overhead = overhead;
      else if (!hasCompany && length < LONGEST_PACKET) match.score--;
      if (match.score >= 0 && time - match.time < STALE_MS) return false;
      this.flows.delete(flow);
    }
    if (overhead > 0 && overhead < MOST_OVERHEAD) this.flows.set(flow, { step: 0, overhead, time, score: 0 });
    return false;
  }

  private probe(length: number): void {
    this.sent = { length, bytes: this.bytes, time: this.clock() };
    // Random bytes keep their length under ssh's compression. None may end the line.
    this.send(randomBytes(length).map((byte) => Math.max(byte, 0x0b)));
  }

  private async sendRound(): Promise<void> {
    const dueAt = Math.max(FIRST_ROUND_BYTES, 1.25 * this.bytes);
    this.dueAt = Number.POSITIVE_INFINITY;
    this.rounds = [...this.rounds.slice(-MOST_ROUNDS), this.clock()];
    for (const length of this.lengths) {
      this.probe(length);
      await sleep(STEP_MS, undefined, { ref: false });
    }
    this.sent = undefined;
    await sleep(STALE_MS, undefined, { ref: false });
    this.dueAt = dueAt;
  }
}
