// A proxy or a tunnel can hide which connection is ours, and its bytes are encrypted. But we can choose its packets' lengths.
import { randomBytes, randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Frame } from '../../../capfile/frame.ts';
import { uint16, uint32 } from '../../../protocols/kit/bytes.ts';
import { EtherType, IpProtocol } from '../../../protocols/kit/registered-numbers.ts';
import { LinkHeader } from '../../../protocols/link/link-header.ts';
import { RecentMap } from '../../../support/recent-map.ts';

const PROBES = 6;
/** Longer than all else that we send, and short enough for one packet in a tunnel. */
const [SHORTEST, LONGEST] = [300, 1100];
/** What headers and encryption add, and by how much padding makes that vary. */
const MOST_OVERHEAD = 400;
const PADDING = 24;
const GAP_MS = 150;
/** A round's frames are looked for this long before and after its start, since clocks and links are not exact. */
const ROUND_MS = 3000;
const FIRST_REPEAT_BYTES = 1 << 18;
const MOST_FLOWS = 4096;

/** How many probes one direction of a connection has matched in a row, with nothing long between them. */
interface Match {
  count: number;
  overhead: number;
  time: number;
}

/** Sends lines of random lengths to the far script, and looks for those lengths among the captured frames. */
export class OwnStreamProbe {
  private readonly lengths = Array.from({ length: PROBES }, () => randomInt(SHORTEST, LONGEST));
  private readonly rounds: number[] = [];
  private readonly flows = new RecentMap<number, Match>(MOST_FLOWS);
  private readonly link = new LinkHeader();
  private bytes = 0;
  private dueAt = 0;
  private isSending = false;

  /** Times are in milliseconds, by `clock`. */
  constructor(
    private readonly send: (line: Uint8Array) => void,
    private readonly clock: () => number,
  ) {}

  /** Gives the far port of our connection, once that has shown itself. A stream that keeps growing is probed again. */
  portIn({ interface: { linkType }, bytes, start, capturedLength, length }: Frame, time: number): number | undefined {
    this.bytes += capturedLength;
    if (this.bytes >= this.dueAt && !this.isSending) void this.sendRound();
    if (length < SHORTEST || !this.rounds.some((began) => Math.abs(time - began) < ROUND_MS)) return undefined;
    const link = this.link;
    const end = start + capturedLength;
    if (!link.read(linkType, bytes, start, end)) return undefined;
    const isIpv4 = link.etherType === EtherType.ipv4;
    const ports = link.end + (isIpv4 ? 4 * (bytes[link.end] & 0xf) : 40);
    if (bytes[link.end + (isIpv4 ? 9 : 6)] !== IpProtocol.tcp || ports + 4 > end) return undefined;
    return this.advance(uint32(bytes, ports) | 0, length, time) ? uint16(bytes, ports + 2) : undefined;
  }

  private advance(flow: number, length: number, time: number): boolean {
    const match = this.flows.get(flow);
    const fits = (index: number): boolean => Math.abs(length - this.lengths[index] - (match?.overhead ?? 0)) <= PADDING;
    const isSoon = match !== undefined && time - match.time < GAP_MS / 3;
    // The device `any` has a packet once for each link that it crosses.
    if (isSoon && fits(match.count - 1)) return false;
    if (match && !isSoon && fits(match.count)) {
      match.time = time;
      return ++match.count === PROBES;
    }
    const overhead = length - this.lengths[0];
    if (overhead > 0 && overhead < MOST_OVERHEAD) this.flows.set(flow, { count: 1, overhead, time });
    else if (match) this.flows.delete(flow);
    return false;
  }

  private async sendRound(): Promise<void> {
    this.isSending = true;
    this.dueAt = Math.max(FIRST_REPEAT_BYTES, 4 * this.bytes);
    this.rounds.push(this.clock());
    for (const length of this.lengths) {
      // Random bytes keep their length under ssh's compression. None may end the line.
      this.send(randomBytes(length).map((byte) => Math.max(byte, 0x0b)));
      await sleep(GAP_MS, undefined, { ref: false });
    }
    this.isSending = false;
  }
}
