import { registeredDriver } from '../../../linux/device-drivers.ts';
import { major, minor, PTS_MAJOR } from '../../../linux/device-number.ts';
import { SerialDirection } from '../../../protocols/devices/serial/frame.ts';
import { FaultError, UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { PID_BYTES } from '../../../tracer/data.ts';
import type { RecordHandler } from '../../../tracer/ring.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import { identify, type NodeIdentity } from '../../kit/tracing/identity.ts';
import type { Target } from '../../kit/tracing/options.ts';
import { Tracing } from '../../kit/tracing/tracing.ts';
import { UNKNOWN_LINE } from '../line/port.ts';
import { addressOf } from '../line/port-names.ts';
import type { SerialOptions } from '../options.ts';
import { lackOfOwnCode } from '../ports/local.ts';
import { SerialRecorder } from '../recorder/recorder.ts';
import { dissectorOf, framingsOf, Transcript } from '../recorder/transcript.ts';
import type { PortEvent } from './observer.ts';

const RING_BYTES = 1 << 22;
/** The options that only make sense when devcap opens the port. */
const TAP_ONLY = [
  'link',
  'tx-device',
  'rx-device',
  'follow',
  'baud',
  'data-bits',
  'parity',
  'stop-bits',
  'flow',
] as const;

/** Feeds the tracer's records to a transcript, each at the time when it happened. */
class Feeder implements RecordHandler<PortEvent> {
  readonly transcript: Transcript;
  elapsed = 0;
  hasSeenPort = false;

  constructor(
    private readonly recorder: SerialRecorder,
    options: SerialOptions,
    port: NodeIdentity,
  ) {
    this.transcript = new Transcript(
      recorder,
      this,
      framingsOf(options),
      UNKNOWN_LINE,
      major(port.device) !== PTS_MAJOR,
    );
  }

  record(direction: number, time: number, bytes: Buffer, start: number, end: number): void {
    this.advance(time);
    this.transcript.data(direction === SerialDirection.rx ? 'rx' : 'tx', bytes.subarray(start + PID_BYTES, end));
  }

  message(event: PortEvent, time: number): void {
    const { transcript } = this;
    this.advance(time);
    if (event.kind === 'settings') transcript.settings(event.line);
    else if (event.kind === 'modem') transcript.modemLines(event.lines, event.changed);
    else transcript.control(event.name);
  }

  lost(frames: number, bytes: number, time: number, readBytes: number): void {
    this.advance(time);
    this.transcript.end();
    this.recorder.missed(this.elapsed, frames, { tx: bytes - readBytes, rx: readBytes });
  }

  private advance(time: number): void {
    this.elapsed = Math.max(this.elapsed, time);
    this.hasSeenPort = true;
  }
}

function portAt(path: string): NodeIdentity {
  const port = identify(path);
  const driver = registeredDriver({ type: port.type, major: major(port.device), minor: minor(port.device) });
  if (port.type === 'char' && driver?.isTerminal !== false) return port;
  throw new FaultError(`${printable(path)} is not a serial port; devcap list shows those that are`);
}

/** Records a port through the calls of a program that opens it itself. */
export async function openTraced(options: SerialOptions, target: Target, request: CaptureRequest): Promise<Capture> {
  const { device = '' } = options;
  const lack = addressOf(device) ? 'a port on this machine' : lackOfOwnCode();
  if (lack)
    throw new FaultError(`tracing a program needs ${lack}; give --listen TCP_PORT, and point the program there`);
  const extra = TAP_ONLY.find((name) => options[name]) ?? (options.listen === undefined ? undefined : 'listen');
  if (extra) throw new UsageError(`a traced program opens and sets the port itself; remove --${extra}`);
  framingsOf(options);
  const port = portAt(device);
  const plan = { entry: 'serial-tracer.entry.js', settings: port, target, request, ringBytes: RING_BYTES };
  const tracing = await Tracing.open({ ...plan, isUrgent: true });
  return tracing.capture(async (sink) => {
    const recorder = new SerialRecorder(
      sink,
      tracing.clock,
      port.path,
      dissectorOf(options),
      options,
      request.reporter,
    );
    const feeder = new Feeder(recorder, options, port);
    await tracing.follow(sink, feeder).finally(() => feeder.transcript.end());
    if (feeder.hasSeenPort) return;
    request.reporter.warn(tracing.silence(`did not use ${printable(port.path)}`));
    sink.explainSilence?.('');
  });
}
