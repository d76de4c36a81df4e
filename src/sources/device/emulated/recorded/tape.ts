// A tape, where the answer to a read depends on the place that the motions and transfers before it have led to.
import { counted } from '../../../../support/printable.ts';
import { fail, type OpenFile } from '../model.ts';
import { type Handle, RecordedDevice, type Request, readText } from './device.ts';
import type { Exchange } from './recording.ts';

const NO_REWIND_MINOR = 128;
const MOTION = /^MTIOCTOP mt_op=(\w+)(?: mt_count=(\S+))?/;
/** What has an answer only where it was recorded. */
const PLACED = /^(?:read|MTIOCGET|MTIOCPOS)\b/;
const ANY_READ = 'read of a record';

export class Tape extends RecordedDevice {
  /** What files are counted from. A tape is taken to begin at its start. */
  private origin = 'the start';
  private file = 0;
  /** Negative where it counts from the file's end. */
  private record = 0;
  private owesMark = false;
  private lastPath = '';

  override learn(exchange: Exchange, file: Handle): void {
    if (exchange.op === 'open' && !exchange.errno) this.reopen();
    super.learn(exchange, file);
    if (exchange.op !== 'open' || !exchange.errno) this.lastPath = file.path;
  }

  override start(): void {
    super.start();
    this.moveTo('the start');
  }

  override open(file: OpenFile): void {
    super.open(file);
    this.reopen();
    this.lastPath = file.path;
  }

  override read(file: OpenFile, size: number): Uint8Array {
    const data = super.read(file, size);
    return data.length > size ? fail('ENOMEM') : data;
  }

  protected override readNames(size: number, recorded?: Exchange): string[] {
    return recorded?.errno === 'ENOMEM' || recorded?.errno === 'EINVAL' ? [readText(size)] : [readText(size), ANY_READ];
  }

  protected override keysOf({ names }: Request): readonly string[] {
    const placed = names.map((name) => `${name} ${this.place}`);
    return PLACED.test(names[0]) ? placed : [...placed, ...names];
  }

  protected override textOf({ names: [name] }: Request): string {
    return PLACED.test(name) ? `${name} ${this.place}` : name;
  }

  protected override advance(request: Request, exchange: Exchange): void {
    super.advance(request, exchange);
    const { op, errno } = exchange;
    const [, motion, count = '0'] = MOTION.exec(request.names[0]) ?? [];
    if (motion && errno === 'EIO' && /^MT[FB]S/.test(motion)) this.moveTo(`where ${motion} ${count} failed`);
    else if (motion && !errno) this.move(motion, Number(count));
    else if (op === 'ioctl' || (errno && errno !== 'ENOMEM')) return;
    else if (op === 'read' && exchange.long('result') === 0) this.spaceFiles(1);
    else [this.record, this.owesMark] = [this.record + 1, op === 'write'];
  }

  private get place(): string {
    return `at record ${this.record}, ${counted(this.file, 'file')} from ${this.origin}`;
  }

  /** Does what the last close did. A trace does not say which close that was, and has none for a program's exit. */
  private reopen(): void {
    if (this.owesMark) this.spaceFiles(1);
    if (!(this.node(this.lastPath).minor & NO_REWIND_MINOR)) this.moveTo('the start');
  }

  private move(motion: string, count: number): void {
    if (/^MT(?:REW|OFFL|RETEN|LOAD|UNLOAD|ERASE)$/.test(motion)) this.moveTo('the start');
    else if (motion === 'MTEOM') this.moveTo('the end');
    else if (motion === 'MTSEEK' || motion === 'MTSETPART') this.moveTo(`${motion} ${count}`);
    else if (motion === 'MTFSR' || motion === 'MTBSR') this.record += motion === 'MTFSR' ? count : -count;
    else if (/^MT(?:FSF|WEOF|BSF)/.test(motion) && count !== 0) {
      const marks = motion.startsWith('MTBSF') ? -count : count;
      this.spaceFiles(marks);
      // These two step back over the last mark.
      if (motion.endsWith('FM')) this.spaceFiles(-Math.sign(marks));
    }
  }

  private moveTo(origin: string): void {
    [this.origin, this.file, this.record, this.owesMark] = [origin, 0, 0, false];
  }

  private spaceFiles(marks: number): void {
    [this.file, this.record, this.owesMark] = [this.file + marks, marks > 0 ? 0 : -1, false];
  }
}
