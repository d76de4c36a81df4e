// Reads a trace in devcap's own process, says what it lacks, and keeps the frames that can be replayed.
import { appendFileSync } from 'node:fs';
import { inputName } from '../../../../capfile/file-reader.ts';
import { TraceReader } from '../../../../capfile/trace-reader.ts';
import { findField } from '../../../../dissection/catalogue.ts';
import { Dissector } from '../../../../dissection/dissector.ts';
import { dev } from '../../../../protocols/devices/dev/dev.ts';
import { DevFlag, DevFrameType, FileType, OFFSETS, Op, TEXTS_AT } from '../../../../protocols/devices/dev/frame.ts';
import { type DevView, textSpan } from '../../../../protocols/devices/dev/view.ts';
import { serial } from '../../../../protocols/devices/serial/serial.ts';
import { LAYOUTS } from '../../../../protocols/devices/structs/layout.ts';
import { PROTOCOLS } from '../../../../protocols/registry.ts';
import { FaultError, reason, UsageError } from '../../../../support/errors.ts';
import { counted, printable } from '../../../../support/printable.ts';
import type { Reporter } from '../../../kit/source.ts';
import { deviceOf, PREFIX_BYTES } from './recording.ts';
import { hidesMemory } from './unknown-ioctls.ts';

const BATCH_BYTES = 1 << 20;
const STAYS_REAL = /^(?:null|zero|full|random|fifo|tty|pty)$/;

const isIoctl = (view: DevView): boolean => view.op === Op.ioctl && view.hasSucceeded;

/** What a frame can lack, and what is said of so many such frames. */
const GAPS: readonly (readonly [isIn: (view: DevView) => boolean, noun: string, text: string])[] = [
  [(view) => view.has(DevFlag.masked), 'frame', 'with masked data, which it cannot give; record with --show-secrets'],
  [
    (view) => view.has(DevFlag.cut),
    'frame',
    'with data that was cut short; --snaplen 0 records up to 256,000 bytes of a transfer',
  ],
  [(view) => view.has(DevFlag.unseen), 'frame', 'with data that the tracer could not read'],
  [(view) => view.isResult && view.has(DevFlag.injected), 'call', 'with an injected fault, which is replayed too'],
  [(view) => view.op === Op.mmap && view.hasSucceeded, 'mmap call', 'whose data is not in it, so mmap will fail'],
  [
    (view) => isIoctl(view) && !view.text('ioctl.name') && hidesMemory(view),
    'unknown ioctl',
    'with what may be a pointer; the memory behind it is neither compared nor filled',
  ],
];

class Loader {
  readonly reader: TraceReader;
  readonly gaps = GAPS.map(() => 0);
  /** Of the devices that are replayed, by the frame's type. */
  readonly kept = [0, 0, 0, 0];
  devFrames = 0;
  hasSerial = false;
  private readonly isReplayed = new Map<number, boolean>();
  private readonly batch = Buffer.allocUnsafe(2 * BATCH_BYTES);
  private length = 0;
  private firstSecond: number | undefined;

  constructor(
    path: string,
    private readonly file: string,
  ) {
    this.reader = new TraceReader([path]);
  }

  async run(): Promise<void> {
    const dissector = new Dissector({ fields: [dev, serial].flatMap(({ name }) => findField(name) ?? []) });
    const visit = (): boolean => {
      dissector.dissect(this.reader.frame);
      const { layers, depth } = dissector.packet;
      for (let index = 0; index < depth; index++) {
        const { protocol, detail, end } = layers[index];
        if (PROTOCOLS[protocol] === dev) this.take(detail as DevView, end);
        this.hasSerial ||= PROTOCOLS[protocol] === serial;
      }
      return true;
    };
    while (await this.reader.readBatch(visit));
    this.flush();
  }

  private take(view: DevView, end: number): void {
    const { bytes, start, type, op } = view;
    const isKnown = type <= DevFrameType.pending && op >= Op.open && op <= Op.mmap && end - start < BATCH_BYTES;
    if (view.body < 0 || !isKnown || !LAYOUTS[bytes[start + OFFSETS.layout]]) return;
    this.devFrames++;
    if (!this.replays(view)) return;
    this.kept[type]++;
    for (let index = 0; index < GAPS.length; index++) if (GAPS[index][0](view)) this.gaps[index]++;
    // A result says all that the call of a read does.
    if (type !== DevFrameType.call || op !== Op.read) this.keep(view, end);
  }

  /** Leaves out a call's texts, which its result repeats, and every summary. */
  private keep({ bytes, start, body, type }: DevView, end: number): void {
    const { batch } = this;
    const { seconds, nanoseconds } = this.reader.frame;
    this.firstSecond ??= seconds;
    const textsEnd =
      type === DevFrameType.call ? start + TEXTS_AT : (textSpan(bytes, start, body, 'summary')?.start ?? body);
    const at = this.length + PREFIX_BYTES;
    const header = bytes.copy(batch, at, start, textsEnd);
    this.length = at + header + bytes.copy(batch, at + header, body, end);
    batch.writeDoubleLE((seconds - this.firstSecond) * 1e9 + nanoseconds, at - PREFIX_BYTES);
    batch.writeUInt32LE(this.length - at, at - 4);
    batch.writeUInt16BE(header, at + 2);
    if (this.length > BATCH_BYTES - PREFIX_BYTES) this.flush();
  }

  private replays({ bytes, start }: DevView): boolean {
    const type = bytes[start + OFFSETS.fileType];
    const major = bytes.readUInt16BE(start + OFFSETS.major);
    const number = (bytes.readUInt32BE(start + OFFSETS.minor) * 2 ** 16 + major) * 8 + type;
    let isReplayed = this.isReplayed.get(number);
    if (isReplayed === undefined) {
      // An open that found no file has no number.
      const exists = type === FileType.socket || (major > 0 && (type === FileType.char || type === FileType.block));
      isReplayed = exists && !STAYS_REAL.test(deviceOf(bytes, start).driver.name);
      this.isReplayed.set(number, isReplayed);
    }
    return isReplayed;
  }

  private flush(): void {
    try {
      appendFileSync(this.file, this.batch.subarray(0, this.length));
    } catch (error) {
      throw new FaultError(`cannot write ${printable(this.file)}: ${reason(error)}; set TMPDIR to another folder`);
    }
    this.length = 0;
  }
}

function refusal({ devFrames, hasSerial, kept }: Loader): string {
  if (kept[DevFrameType.call] > 0) return 'has calls but not their results; use a trace that is not filtered';
  if (hasSerial) return 'is a serial trace; play it with devcap capture serial-emu --from';
  if (devFrames === 0) return 'has no dev frames; record one with devcap capture dev -w FILE -- COMMAND';
  return 'has no device to replay, only missing ones or those that stay real, such as /dev/null; record a program that uses the device';
}

/** Writes `file` for `recordedDevices`. */
export async function loadRecording(path: string, file: string, reporter: Reporter): Promise<void> {
  const name = inputName(path);
  const loader = new Loader(path, file);
  await loader.run();
  const { fault, drops } = loader.reader;
  const [, calls, results, pending] = loader.kept;
  if (results + pending === 0) throw fault ?? new UsageError(`${name} ${refusal(loader)}`);
  if (fault) reporter.warn(fault.message);
  for (const [index, [, noun, text]] of GAPS.entries())
    if (loader.gaps[index] > 0) reporter.warn(`${name} has ${counted(loader.gaps[index], noun)} ${text}`);
  const lost = Math.max(drops.total, Math.abs(results + pending - calls));
  if (lost > 0) reporter.warn(`${name} lacks ${counted(lost, 'frame')}, so answers may be missing or out of turn`);
  if (drops.unseen) reporter.warn(`${name} lacks what its capture missed: ${printable(drops.unseen)}`);
}
