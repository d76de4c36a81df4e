import { existsSync } from 'node:fs';
import { Direction, Frame, LinkType } from '../../../capfile/frame.ts';
import { DEV_FUSE, deviceNumber } from '../../../linux/device-number.ts';
import { MAX_BODY_BYTES } from '../../../protocols/devices/dev/frame.ts';
import type { Recording } from '../../../protocols/devices/dev/ioctl-call.ts';
import { OpenCalls } from '../../../protocols/devices/dev/pending.ts';
import { UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { RecordHandler } from '../../../tracer/ring.ts';
import type { CallInjector } from '../../kit/inject/calls.ts';
import { callInjector } from '../../kit/inject/injector.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import { identify, type NodeIdentity } from '../../kit/tracing/identity.ts';
import { chooseTarget } from '../../kit/tracing/options.ts';
import { Tracing } from '../../kit/tracing/tracing.ts';
import { servedBy, servedByTrees } from '../fuse/mounts.ts';
import { OutputWatch, outputOf, refuseOutputOn } from '../fuse/outputs.ts';
import type { DevSettings } from './devices.ts';
import type { DevOptions } from './options.ts';
import { type DevMessage, NOTE, NoteReader } from './transfers.ts';

export const RING_BYTES = 1 << 22;

export async function recordCalls(
  sink: Sink,
  tracing: Tracing,
  recording: Recording,
  devices: readonly string[],
  watch: OutputWatch,
  label = { name: devices.join(',') || 'dev', description: `Device calls of ${tracing.subject}` },
): Promise<void> {
  const frame = new Frame();
  frame.interface = sink.addInterface({ linkType: LinkType.exportedPdu, ...label });
  const notes = new NoteReader(recording);
  const open = new OpenCalls();
  let latest = 0;
  let hasTerminal = false;
  let hasLost = false;
  const stamp = (time: number, direction: number): void => {
    // An open that could not be foreseen is recorded when it has returned.
    latest = Math.max(latest, time);
    tracing.clock.stamp(frame, latest);
    frame.flags = direction;
  };
  const giveUp = (time: number, cause: string, ids?: number[]): void => {
    for (const { bytes, nanoseconds } of open.giveUp(time, cause, ids)) {
      stamp(time, Direction.unknown);
      frame.setBytes(bytes);
      tracing.writePending(sink, frame, nanoseconds);
    }
  };
  const handler: RecordHandler<DevMessage> = {
    record(kind, time, bytes, start, end) {
      watch.check(time);
      stamp(time, kind & ~NOTE);
      const whole = kind & NOTE ? notes.frameOf(frame.flags, bytes, start, end) : bytes.subarray(start, end);
      open.see(whole, time);
      frame.setBytes(whole);
      sink.write(frame);
    },
    message(message, time) {
      if (typeof message === 'string') hasTerminal = true;
      else if ('abandoned' in message) giveUp(time, 'its thread ended', [message.abandoned]);
      else {
        notes.learn(message);
        if (deviceNumber(message.node.major, message.node.minor) === DEV_FUSE)
          for (const { device } of servedBy(message.tid)) watch.add(device);
      }
    },
    lost(frames) {
      hasLost = true;
      open.forget();
      sink.dropped(frame.interface, frames);
      sink.comment(`${frames} frames were lost here, while the trace's reader was behind`);
    },
  };
  await tracing.follow(sink, handler).finally(() => giveUp(tracing.endedAt ?? latest, 'the capture ended'));
  if (latest > 0 || hasLost) return;
  if (hasTerminal) sink.explainSilence?.('terminals are left out; name one with --device to see it');
  else sink.explainSilence?.(tracing.silence(`made no call on ${devices.map(printable).join(' or ') || 'a device'}`));
}

/** Surrounds a tracer's run with what the user must know of its rules. */
export function reporting(
  injector: CallInjector | undefined,
  tracing: Tracing,
  { reporter }: CaptureRequest,
  record: (sink: Sink) => Promise<void>,
): typeof record {
  if (!injector) return record;
  return async (sink) => {
    injector.announce(reporter, sink);
    await record(sink);
    injector.report(reporter, tracing.reader.tallies);
    if (sink.signal.aborted && !tracing.command) reporter.warn(`${tracing.subject} runs on, and meets no more faults`);
  };
}

const isInterface = (name: string): boolean =>
  /^[^/.][^/]*$/.test(name) && !existsSync(name) && existsSync(`/sys/class/net/${name}`);

function deviceAt(path: string): NodeIdentity {
  const node = identify(path);
  if (node.type !== 'other') return node;
  throw new UsageError(`${printable(path)} is not a device or a named pipe; check the path after --device`);
}

export async function openDev(options: DevOptions, request: CaptureRequest): Promise<Capture> {
  const target = chooseTarget(options, request);
  if (!target) throw new UsageError('dev follows a program; give --command, the words after --, or --pid');
  const injector = await callInjector(options);
  const { device: devices, snaplen, 'show-secrets': showSecrets, 'password-prompt': prompts } = options;
  const settings: DevSettings = {
    nodes: devices.filter((name) => !isInterface(name)).map(deviceAt),
    interfaces: devices.filter(isInterface),
    snaplen: snaplen || MAX_BODY_BYTES,
    showSecrets,
    secrets: { 'show-secrets': showSecrets, 'password-prompt': prompts },
    injection: injector?.settings,
  };
  // A daemon's writes pass through /dev/fuse, and may go on to a disk.
  const seesWrites =
    devices.length === 0 || settings.nodes.some(({ type, device }) => type === 'block' || device === DEV_FUSE);
  if (seesWrites && 'pids' in target) refuseOutputOn(servedByTrees(target.pids), outputOf(request));
  const tracing = await Tracing.open({
    entry: injector ? 'dev-injector.entry.js' : 'dev-tracer.entry.js',
    role: injector && 'tampers',
    settings,
    target,
    request,
    ringBytes: RING_BYTES,
  });
  return tracing.capture(
    reporting(injector, tracing, request, (sink) =>
      recordCalls(sink, tracing, settings, devices, new OutputWatch(request)),
    ),
  );
}
