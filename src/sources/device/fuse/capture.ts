import { type CaptureInterface, Direction, Frame, LinkType } from '../../../capfile/frame.ts';
import { errnoNumbers } from '../../../protocols/devices/errno.ts';
import { IN_HEADER, MAX_MESSAGE_BYTES, OUT_HEADER } from '../../../protocols/devices/fuse/frame.ts';
import { namesByValue } from '../../../protocols/kit/declare.ts';
import { UsageError } from '../../../support/errors.ts';
import { counted } from '../../../support/printable.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import { chooseTarget, type Target } from '../../kit/tracing/options.ts';
import { Tracing } from '../../kit/tracing/tracing.ts';
import { findDaemons, findMount, holdsChannel, isWithin, type Mount, servedBy } from './mounts.ts';
import type { FuseOptions } from './options.ts';
import { outputOf, refusal, refuseOutputOn, refuseOutputUnder } from './outputs.ts';
import { FuseRecorder } from './recorder.ts';
import { CHANNEL_BYTES, type FuseMessage, RecordKind } from './settings.ts';

const RING_BYTES = 1 << 24;
/** Enough for any message's header and fixed part, and for most whole messages. */
const HEAD_BYTES = 1024;

interface Channel {
  readonly frame: Frame;
  readonly recorder: FuseRecorder;
}

function addInterface(sink: Sink, mount: string | undefined, daemon: string): CaptureInterface {
  return sink.addInterface({
    linkType: LinkType.exportedPdu,
    name: mount ?? 'fuse',
    description: `FUSE messages of ${daemon}`,
  });
}

class FuseTranscriber {
  private readonly channels: Channel[] = [];
  private oversized = 0;

  constructor(
    private readonly tracing: Tracing,
    private readonly snaplen: number,
    private readonly request: CaptureRequest,
    private readonly output: string,
    private readonly mount: Mount | undefined,
  ) {}

  async run(sink: Sink): Promise<void> {
    const { tracing, channels } = this;
    // Wireshark waits for an interface, and a quiet mount may have no message for hours.
    const first = addInterface(sink, this.mount?.path, tracing.subject);
    const lost = (frames: number, cause: string): void => {
      sink.dropped(first, frames);
      sink.comment(`${counted(frames, 'message')} went missing here, ${cause}`);
    };
    await tracing.follow<FuseMessage>(sink, {
      record: (kind, time, bytes, start, end) => {
        const [channel, message] = [channels[bytes.readUInt32LE(start)], bytes.subarray(start + CHANNEL_BYTES, end)];
        if (message.length < (kind === RecordKind.request ? IN_HEADER : OUT_HEADER).length)
          lost(1, 'which could not be read');
        else sink.write(this.frameOf(channel, kind, message, time));
      },
      message: (message) => {
        if ('channel' in message)
          channels[message.channel] = this.begin(
            message.mount,
            message.channel === 0 ? first : addInterface(sink, message.mount, message.daemon),
          );
        else sink.comment(`The kernel refused ${message.refused}: ${namesByValue(errnoNumbers())[message.errno]}`);
      },
      lost: (frames) => lost(frames, "while the trace's reader was behind"),
    });
    const { reporter } = this.request;
    if (this.oversized > 0)
      reporter.warn(
        `a frame could not hold all the data of ${counted(this.oversized, 'message')}; fuse.cut marks them`,
      );
    if (channels.length === 0 && tracing.ownsTerminal) reporter.note(`${tracing.subject} got no FUSE request`);
  }

  private begin(mount: string | undefined, captureInterface: CaptureInterface): Channel {
    if (mount !== undefined && this.tracing.ownsTerminal && isWithin(this.output, mount))
      throw refusal(this.output, mount);
    const frame = new Frame();
    frame.interface = captureInterface;
    return { frame, recorder: new FuseRecorder(this.snaplen) };
  }

  private frameOf({ frame, recorder }: Channel, kind: number, message: Buffer, time: number): Frame {
    const isRequest = kind === RecordKind.request;
    if (Math.min(message.readUInt32LE(), this.snaplen) > MAX_MESSAGE_BYTES) this.oversized++;
    this.tracing.clock.stamp(frame, time);
    frame.flags = isRequest ? Direction.inbound : Direction.outbound;
    frame.setBytes(isRequest ? recorder.request(message, time) : recorder.answer(message, time));
    return frame;
  }
}

function chooseDaemon(
  options: FuseOptions,
  request: CaptureRequest,
  output: string,
): { target: Target; mount?: Mount } {
  const target = chooseTarget(options, request);
  if (target && !('pids' in target)) {
    if (options.mount) throw new UsageError('--mount follows a running daemon; remove it, or the command');
    refuseOutputUnder(target.words, output);
    return { target };
  }
  const mount = options.mount ? findMount(options.mount) : undefined;
  const pids = target?.pids ?? (mount && findDaemons(mount));
  if (!pids) throw new UsageError('fuse follows a daemon; give --mount, --pid, or its command after --');
  refuseOutputOn(mount ? [mount] : pids.flatMap((pid) => servedBy(pid)), output);
  return { target: { pids }, mount };
}

export async function openFuse(options: FuseOptions, request: CaptureRequest): Promise<Capture> {
  const output = outputOf(request);
  const { target, mount } = chooseDaemon(options, request, output);
  const snaplen = options.snaplen || Number.POSITIVE_INFINITY;
  const settings = { connection: mount?.device, dataBytes: Math.min(snaplen + HEAD_BYTES, MAX_MESSAGE_BYTES) };
  const tracing = await Tracing.open({
    entry: 'fuse-tracer.entry.js',
    settings,
    target,
    request,
    ringBytes: RING_BYTES,
  });
  const transcriber = new FuseTranscriber(tracing, snaplen, request, output, mount);
  const capture = tracing.capture((sink) => transcriber.run(sink));
  if ('pids' in target && !tracing.pids.some(holdsChannel))
    request.reporter.warn(`${tracing.subject} serves no FUSE mount so far`);
  return capture;
}
