// The tracer's part in `--inject`. Only the entry files of runs that have rules import it.
import { constants } from 'node:fs';
import { procNumber } from '../../../linux/processes.ts';
import { readText } from '../../../linux/system-files.ts';
import type { Call as DeviceCall, DeviceFile } from '../../../protocols/devices/dev/call.ts';
import { MAX_BODY_BYTES } from '../../../protocols/devices/dev/frame.ts';
import type { ReadMemory } from '../../../protocols/devices/dev/ioctl-call.ts';
import type { Call } from '../../../tracer/call.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { LiveClock } from '../../kit/clock.ts';
import { CallInjector } from '../../kit/inject/calls.ts';
import type { Device, DevSettings } from './devices.ts';
import type { DevObserver, Tamperer } from './observer.ts';

const SECTOR_BYTES = 512;
/** What a pipe holds, and so the most that one splice moves, whatever it asks for. */
const PIPE_BYTES = 65_536;

/** With O_DIRECT, a disk takes only whole blocks. A partition has those of its disk. */
function blockSize(
  { thread, fd }: Call,
  { type, major, minor, isDirect }: DeviceFile & Pick<Device, 'isDirect'>,
): number {
  if (type !== 'block') return 1;
  if (isDirect !== undefined) return isDirect ? SECTOR_BYTES : 1;
  const flags = Number.parseInt(`${procNumber(thread.id, `fdinfo/${fd}`, 'flags')}`, 8);
  if (!(flags & constants.O_DIRECT)) return 1;
  const sizeIn = (queue: string): number =>
    Number(readText(`/sys/dev/block/${major}:${minor}/${queue}/logical_block_size`));
  return sizeIn('queue') || sizeIn('../queue') || SECTOR_BYTES;
}

class CallTamperer implements Tamperer {
  private readonly clock = new LiveClock();
  private readonly data = Buffer.allocUnsafeSlow(MAX_BODY_BYTES);

  constructor(private readonly injector: CallInjector) {}

  get watchesOpens(): boolean {
    return this.injector.concerns('open');
  }

  tamper(call: Call, described: DeviceCall, memory: ReadMemory): string | undefined {
    const { clock, data } = this;
    const { op, size, peer } = call;
    const length = op === 'write' ? call.copyData(data, 0, Math.min(size, data.length)) : 0;
    const contents = {
      data: op === 'write' ? { bytes: data.subarray(0, length) } : undefined,
      memory,
      most: peer < 0 ? size : length || PIPE_BYTES,
      block: () => blockSize(call, described.file),
    };
    const fault = this.injector.judge(described, contents, clock, clock.elapsed);
    if (!fault) return undefined;
    const { errno } = fault;
    call.delay(fault.delay);
    if (fault.size) call.shorten(fault.size);
    // As on Linux, a close that fails has closed its descriptor.
    if (errno && op === 'close') call.tampering.afterwards(() => -errno);
    else if (errno) call.answer(-errno);
    return fault.name;
  }
}

type ObserverClass<Settings, Message> = new (writer: RecordWriter<Message>, settings: Settings) => DevObserver;

/** The same observer, which also carries out the rules in its settings. */
export function injecting<Settings extends DevSettings, Message>(
  Base: ObserverClass<Settings, Message>,
): ObserverClass<Settings, Message> {
  return class extends Base {
    constructor(writer: RecordWriter<Message>, settings: Settings) {
      super(writer, settings);
      this.tamperer = settings.injection && new CallTamperer(new CallInjector(settings.injection, writer.tallies));
    }
  };
}
