// Reads a device through dumpcap, which distributions let the members of a group run with the privilege to capture.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { ChunkSource } from '../../../../capfile/byte-source.ts';
import { type CaptureInterface, Direction, Frame } from '../../../../capfile/frame.ts';
import { PcapngParser } from '../../../../capfile/pcapng-parser.ts';
import { ReadWindow } from '../../../../capfile/read-window.ts';
import { FaultError } from '../../../../support/errors.ts';
import { tethered } from '../../../../support/helper-process.ts';
import { printable } from '../../../../support/printable.ts';
import type { End } from '../survey/topology.ts';
import { type FrameSink, type Tap, type TapSettings, TIME_ORIGIN, tapTimeNow } from './tap.ts';

/** dumpcap has the kernel hand over frames every 250 ms, and older kernels take up to twice that. */
const DELAY_MS = 600;
/** A pipe that has been empty for this long has no backlog behind it. */
const QUIET_MS = 50;
const MOST_BATCH_FRAMES = 1024;
const MAC_BYTES = 6;
const BLOCK_HEADER_BYTES = 12;
const SHELL = { cannotRun: 126, notFound: 127 } as const;
const DROPS = /^Packets received\/dropped on interface .*: \d+\/(\d+)/m;
const COMPLAINT = /^dumpcap: (.*?)\.?$/m;
const pause = (): boolean => false;

function isAt(bytes: Uint8Array, at: number, mac: Uint8Array | undefined): boolean {
  if (mac === undefined) return false;
  for (let index = 0; index < MAC_BYTES; index++) if (bytes[at + index] !== mac[index]) return false;
  return true;
}

class DumpcapTap implements Tap {
  onChange: () => void = () => {};
  ended = false;
  failure: string | undefined;
  stderr = '';
  readonly exited: Promise<unknown>;
  readonly window: ReadWindow;
  private readonly frame = new Frame();
  private readonly parser: PcapngParser;
  private hasFrame = false;
  /** Since when it has been waiting for the pipe. */
  private waitingSince: number | undefined;
  private stopTimer: NodeJS.Timeout | undefined;
  private drops = 0;

  constructor(
    private readonly child: ChildProcessWithoutNullStreams,
    private readonly end: End,
  ) {
    this.exited = once(child, 'close');
    child.stdin.on('error', () => {});
    child.stderr.on('data', (chunk: Buffer) => {
      this.stderr += chunk;
    });
    this.window = new ReadWindow(new ChunkSource(child.stdout[Symbol.asyncIterator]()));
    this.parser = new PcapngParser(this.window, this.frame);
  }

  get complaint(): string {
    return COMPLAINT.exec(this.stderr)?.[1] ?? 'it ended without saying why';
  }

  ready(): boolean {
    if (this.hasFrame || this.waitingSince !== undefined) return this.hasFrame;
    const needed = this.parser.parse(pause);
    this.hasFrame = needed === 0;
    if (!this.hasFrame) void this.fill(needed);
    return this.hasFrame;
  }

  nextTime(now: number): number {
    const isQuiet = this.waitingSince !== undefined && now - this.waitingSince > QUIET_MS * 1e6;
    return isQuiet ? now - DELAY_MS * 1e6 : this.frameTime;
  }

  deliver(sink: FrameSink, captureInterface: CaptureInterface, limit: number): void {
    const { frame } = this;
    let room = MOST_BATCH_FRAMES;
    do {
      frame.interface = captureInterface;
      frame.flags = this.direction();
      sink.write(frame);
      this.hasFrame = false;
    } while (--room > 0 && this.ready() && this.frameTime <= limit);
  }

  /** dumpcap tells only when it ends. */
  takeDrops(): number {
    const { drops } = this;
    this.drops = 0;
    return drops;
  }

  /** dumpcap abandons the frames that the kernel still holds, so it gets the time to read them. */
  stop(): void {
    this.stopTimer ??= setTimeout(() => this.child.stdin.end(), DELAY_MS);
  }

  close(): void {
    clearTimeout(this.stopTimer);
    this.child.stdin.destroy();
    this.child.stdout.destroy();
  }

  private get frameTime(): number {
    return (this.frame.seconds - TIME_ORIGIN) * 1e9 + this.frame.nanoseconds;
  }

  /** dumpcap records no direction, so it is told from the addresses, where they show it. */
  private direction(): number {
    const { bytes, start, capturedLength } = this.frame;
    const [own, peer] = [this.end.link?.mac, this.end.peer?.link?.mac];
    if (capturedLength < 2 * MAC_BYTES) return Direction.unknown;
    if (isAt(bytes, start + MAC_BYTES, own) || isAt(bytes, start, peer)) return Direction.outbound;
    return isAt(bytes, start + MAC_BYTES, peer) || isAt(bytes, start, own) ? Direction.inbound : Direction.unknown;
  }

  private async fill(needed: number): Promise<void> {
    this.waitingSince = tapTimeNow();
    if (await this.window.fill(needed).catch(() => false)) this.waitingSince = undefined;
    else {
      await this.exited;
      this.drops = Number(DROPS.exec(this.stderr)?.[1] ?? 0);
      if (this.stopTimer === undefined) this.failure = `dumpcap stopped: ${this.complaint}`;
      this.ended = true;
    }
    this.onChange();
  }
}

/** A running tap, or what keeps this user from capturing with dumpcap. */
export async function startDumpcap(end: End, { bpf, snaplen, bufferMebibytes }: TapSettings): Promise<Tap | string> {
  const filter = bpf === undefined ? [] : ['-f', bpf];
  const header = end.link?.framing === 'ip' ? ['-y', 'RAW'] : [];
  const args = [
    '-q',
    '-i',
    end.name,
    ...header,
    '-p',
    '-s',
    `${snaplen}`,
    '-B',
    `${bufferMebibytes}`,
    ...filter,
    '-w',
    '-',
  ];
  // In a session of its own, Ctrl-C does not stop it before it has read what the kernel holds.
  const child = spawn('/bin/sh', tethered(['dumpcap', ...args]), { detached: true });
  const tap = new DumpcapTap(child, end);
  if (await tap.window.fill(BLOCK_HEADER_BYTES)) return tap;
  await tap.exited;
  if (child.exitCode === SHELL.notFound && !/permi/i.test(tap.stderr)) return 'is not installed';
  if (child.exitCode === SHELL.cannotRun || /permi/i.test(tap.stderr)) {
    return 'this user may not capture with (on Debian: dpkg-reconfigure wireshark-common, then join the group wireshark)';
  }
  throw new FaultError(printable(`dumpcap cannot capture on ${end.name}: ${tap.complaint}`));
}
