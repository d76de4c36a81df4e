import { Frame, LinkType } from '../../../capfile/frame.ts';
import type { BpfMatcher } from '../../../linux/bpf.ts';
import { Random } from '../../../support/random.ts';
import { chooseSeed, emulatedDescription } from '../../kit/emulation.ts';
import { Pacer } from '../../kit/pacer.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import { Link, type Tap } from './link.ts';
import type { VethEmuOptions } from './options.ts';
import type { PacketBuffer } from './packet-buffer.ts';
import { startScenario } from './scenarios.ts';
import { MILLISECOND, Scheduler, SECOND } from './scheduler.ts';

/** Turns what passes the client's end into captured frames. */
class Recorder implements Tap {
  readonly frame = new Frame();

  constructor(
    private readonly sink: Sink,
    private readonly pacer: Pacer,
    private readonly matches: BpfMatcher | undefined,
  ) {}

  record(packet: PacketBuffer, time: number, direction: number): void {
    const { frame, sink } = this;
    if (this.matches?.(packet.bytes, packet.start, packet.length) === false) return;
    frame.setBytes(packet.bytes, packet.start, packet.length);
    frame.flags = direction;
    this.pacer.stamp(frame, time);
    sink.write(frame);
  }

  carrierChanged(up: boolean, time: number): void {
    const change = up ? 'Link up: veth0 and veth1 have carrier' : 'Link down: veth0 and veth1 lost carrier';
    this.sink.comment(`${change} at ${(time / SECOND).toFixed(3)} s`);
  }
}

export async function openEmulatedPair(options: VethEmuOptions, request: CaptureRequest): Promise<Capture> {
  const matches = request.bpf ? (await import('./filter/matcher.ts')).compileMatcher(request.bpf) : undefined;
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
