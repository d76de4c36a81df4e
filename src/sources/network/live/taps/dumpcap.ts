// Reads a device through dumpcap, which distributions let the members of a group run with the privilege to capture.

import { addressBytes } from '../../../../capfile/address-names.ts';
import type { CaptureInterface } from '../../../../capfile/frame.ts';
import { Child } from '../../../../lifetime/children.ts';
import { now } from '../../../../lifetime/clock.ts';
import { FaultError, ShellCode } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import { directionOf, macOf } from '../../direction.ts';
import { addressesIn } from '../survey/address-names.ts';
import type { End } from '../survey/topology.ts';
import { PipeTap } from './pipe-tap.ts';
import { type FrameSink, isPromiscuous, type Tap, type TapSettings, tapClock } from './tap.ts';

/** dumpcap has the kernel hand over frames every 250 ms, and older kernels take up to twice that. */
const DELAY_MS = 600;
/** A pipe that has been empty for this long has no backlog behind it. */
const QUIET_MS = 50;
const COMPLAINT = /^dumpcap: (.*?)\.?$/m;

class DumpcapTap extends PipeTap {
  private peerMac: Uint8Array | undefined;
  private peerAddresses: Buffer[] = [];
  private addressesDue = 0;
  failure: string | undefined;
  private stopTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly child: Child,
    private readonly end: End,
  ) {
    super(child.stdout[Symbol.asyncIterator]());
  }

  /** Why it ended, once it has. */
  async complaint(): Promise<string> {
    const { text } = await this.child.ended;
    return this.damage ?? COMPLAINT.exec(this.child.said.join('\n'))?.[1] ?? text;
  }

  nextTime(present: number): number {
    const isQuiet = this.waitingSince !== undefined && now() - this.waitingSince > QUIET_MS;
    return isQuiet ? present - DELAY_MS * 1e6 : this.frameTime;
  }

  /** dumpcap abandons the frames that the kernel still holds, so it gets the time to read them. */
  stop(): void {
    this.stopTimer ??= setTimeout(() => this.child.process.stdin?.end(), DELAY_MS);
  }

  close(): void {
    clearTimeout(this.stopTimer);
    this.child.kill();
  }

  protected accept(): boolean {
    this.frameTime = this.timestamp - tapClock.lead;
    return true;
  }

  protected write(sink: FrameSink, captureInterface: CaptureInterface): void {
    this.frame.interface = captureInterface;
    this.frame.flags = directionOf(this.frame, this.end.link?.mac, this.end.peer?.link?.mac ?? this.learnPeer());
    sink.write(this.frame);
  }

  protected async finish(): Promise<void> {
    const complaint = await this.complaint();
    this.countLastDrops(this.child.said);
    if (this.damage || this.stopTimer === undefined) this.failure = `dumpcap stopped: ${complaint}`;
  }

  /** A container's Ethernet address is hidden from an ordinary user, but its IP addresses are not. They can come late. */
  private learnPeer(): Uint8Array | undefined {
    const namespace = this.end.peer?.namespace;
    if (this.peerMac || !namespace) return this.peerMac;
    if (now() >= this.addressesDue) {
      this.peerAddresses = addressesIn(namespace).flatMap((address) => addressBytes({ address }) ?? []);
      this.addressesDue = now() + DELAY_MS;
    }
    this.peerMac = macOf(this.frame, this.peerAddresses);
    return this.peerMac;
  }
}

/** A running tap, or what keeps this user from capturing with dumpcap. */
export async function startDumpcap(end: End, settings: TapSettings): Promise<Tap | string> {
  const { bpf, snaplen, bufferMebibytes } = settings;
  const polite = isPromiscuous(end, settings) ? [] : ['-p'];
  const filter = bpf === undefined ? [] : ['-f', bpf];
  const header = end.link?.framing === 'ip' ? ['-y', 'RAW'] : [];
  const sizes = ['-s', `${snaplen}`, '-B', `${bufferMebibytes}`];
  const command = ['dumpcap', '-q', '-i', end.name, ...header, ...polite, ...sizes, ...filter, '-w', '-'];
  // In a session of its own, Ctrl-C does not stop it before it has read what the kernel holds.
  const child = new Child(command, { detached: true, tethered: true });
  const tap = new DumpcapTap(child, end);
  if (await tap.begin()) return tap;
  const { code } = await child.ended;
  if (code === ShellCode.cannotRun || child.said.some((line) => /permi/i.test(line))) {
    return 'this user may not capture with (on Debian: dpkg-reconfigure wireshark-common, then join the group wireshark)';
  }
  if (code === ShellCode.notFound) return 'is not installed';
  throw new FaultError(printable(`dumpcap cannot capture on ${end.name}: ${await tap.complaint()}`));
}
