import { Frame, LinkType } from '../../capfile/frame.ts';
import { Random } from '../../support/random.ts';
import { chooseSeed, emulatedDescription } from '../emulation.ts';
import { Pacer } from '../pacer.ts';
import type { Capture, CaptureRequest, Sink } from '../source.ts';
import { Link, type Tap } from './link.ts';
import type { PacketBuffer } from './packet-buffer.ts';
import { startScenario } from './scenarios.ts';
import { MILLISECOND, Scheduler, SECOND } from './scheduler.ts';
import type { VethEmuOptions } from './source.ts';

type Matcher = (frame: Frame) => boolean;

/** Turns what passes the client's end into captured frames. */
class Recorder implements Tap {
  readonly frame = new Frame();
  /** Held until there is a frame to carry them, so that the output does not depend on the real clock. */
  private readonly notes: string[] = [];

  constructor(
    private readonly sink: Sink,
    private readonly pacer: Pacer,
    private readonly matches: Matcher | undefined,
  ) {}

  record(packet: PacketBuffer, time: number, direction: number): void {
    const { frame, sink } = this;
    frame.setBytes(packet.bytes, packet.start, packet.length);
    if (this.matches?.(frame) === false) return;
    frame.flags = direction;
    this.pacer.stamp(frame, time);
    if (this.notes.length > 0) for (const note of this.notes.splice(0)) sink.comment(note);
    sink.write(frame);
  }

  carrierChanged(up: boolean, time: number): void {
    // A capture filter can hold frames back for ever, so only the latest outage is kept.
    if (!up) this.notes.length = 0;
    const change = up ? 'Link up: veth0 and veth1 have carrier' : 'Link down: veth0 and veth1 lost carrier';
    this.notes.push(`${change} at ${(time / SECOND).toFixed(3)} s`);
  }
}

export async function openEmulatedPair(options: VethEmuOptions, request: CaptureRequest): Promise<Capture> {
  const matches: Matcher | undefined = undefined;
  const seed = chooseSeed(options.seed);

  async function run(sink: Sink): Promise<undefined> {
    const pacer = new Pacer(options, request, sink);
    const recorder = new Recorder(sink, pacer, matches);
    recorder.frame.interface = sink.addInterface({
      linkType: LinkType.ethernet,
      name: 'veth0',
      description: emulatedDescription(`veth pair, ${options.scenario} scenario`, seed),
      filter: request.bpf,
    });
    const scheduler = new Scheduler();
    const impairment = { loss: options.loss / 100, latency: options.latency * MILLISECOND };
    const link = new Link(scheduler, new Random(seed), impairment, recorder);
    scheduler.after(0, () => startScenario(options.scenario, link));
    while (!sink.signal.aborted) {
      const time = scheduler.nextTime;
      if (!pacer.isDue(time) && !(await pacer.reach(time))) return;
      scheduler.step();
    }
  }

  return { run, close: () => {} };
}
