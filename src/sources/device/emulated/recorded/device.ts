// A device that answers from its recording. A request is known by texts, which are also what the user is shown. The
// recorded requests and the program's pass through the same `keysOf` and `advance`, so the two meet in the same states.
import { FILE_IOCTLS } from '../../../../linux/tty-ioctls.ts';
import { OPEN_FLAGS } from '../../../../protocols/devices/dev/arguments.ts';
import type { DeviceFile } from '../../../../protocols/devices/dev/call.ts';
import type { DeviceNode } from '../../../../protocols/devices/dev/driver.ts';
import { MAX_BODY_BYTES, type OpName } from '../../../../protocols/devices/dev/frame.ts';
import { IoctlCall } from '../../../../protocols/devices/dev/ioctl-call.ts';
import { segmentImage } from '../../../../protocols/devices/dev/segments.ts';
import { type Image, walk } from '../../../../protocols/devices/structs/walk.ts';
import { lazy } from '../../../../support/lazy.ts';
import { counted } from '../../../../support/printable.ts';
import { fail, type Model, type OpenFile, type ProgramMemory, WAITING, type World } from '../model.ts';
import { dataText, ioctlText, RecordedArgument } from './known-ioctls.ts';
import type { Exchange } from './recording.ts';
import type { Referee } from './referee.ts';
import { UnknownIoctls } from './unknown-ioctls.ts';

/** The flags of an open that can decide whether it succeeds. */
const DECIDING_FLAGS = 3 | OPEN_FLAGS.O_EXCL | OPEN_FLAGS.O_NONBLOCK;
const UNANSWERED = ', unanswered';

export interface Setting {
  readonly world: World;
  readonly referee: Referee;
  readonly speed: number;
}

/** An open file of the program's, or of the recording's. */
export interface Handle {
  readonly path: string;
  /** Set where the recording began after it was opened. */
  readonly isAttached?: boolean;
}

export interface Request {
  readonly op: OpName;
  readonly file: Handle;
  /** What it is known by, the most exact first. */
  readonly names: readonly string[];
  /** Of a read or write, on a device that has positions. */
  readonly offset?: number;
}

/** The recorded answers to one request. */
class Turns {
  private at = 0;
  private byCommand: Map<string, Turns> | undefined;

  constructor(readonly exchanges: Exchange[]) {}

  /** The first that nobody has had, or else the last again. */
  get next(): Exchange {
    while (this.at < this.exchanges.length - 1 && this.exchanges[this.at].isUsed) this.at++;
    return this.exchanges[this.at];
  }

  /** Those that followed the same command, if any did. */
  after(command: string): Turns {
    if (!command || this.exchanges.length === 1) return this;
    if (!this.byCommand) {
      this.byCommand = new Map();
      for (const exchange of this.exchanges) addTurn(this.byCommand, exchange.command, exchange);
    }
    return this.byCommand.get(command) ?? this;
  }
}

function addTurn(answers: Map<string, Turns>, key: string, exchange: Exchange): void {
  const turns = answers.get(key);
  if (turns) turns.exchanges.push(exchange);
  else answers.set(key, new Turns([exchange]));
}

export const readText = (size: number): string => `read of ${counted(size, 'byte')}`;

export class RecordedDevice implements Model {
  readonly driver: string;
  protected isLive = false;
  protected readonly device: DeviceFile;
  /** The last request that gave the program nothing, and so was made to change something. */
  private command = '';
  private readonly answers = new Map<string, Turns>();
  /** The recorded requests as the user is shown them. */
  private readonly shown: string[] = [];
  private readonly unknown = new UnknownIoctls();
  private readonly own = lazy(() => new Set(this.device.driver.ioctls.flatMap((table) => Object.keys(table()))));
  /** How many bytes of each buffer the recording has kept. */
  private kept = MAX_BODY_BYTES;
  /** Whether a write was masked. Then the program's are not shown either. */
  private hasSecrets = false;

  /** `files` are its paths, of which there is at least one. */
  constructor(
    private readonly files: ReadonlyMap<string, DeviceFile>,
    protected readonly setting: Setting,
  ) {
    [this.device] = files.values();
    this.driver = this.device.driver.name;
  }

  node(path: string): DeviceNode {
    const { type, major, minor } = this.files.get(path) ?? this.device;
    return { type, major, minor };
  }

  /** Sees every exchange, before `learn` sees any. */
  study(exchange: Exchange): void {
    const { op } = exchange;
    if (op === 'ioctl' && !exchange.declared) this.unknown.study(exchange);
    this.hasSecrets ||= op === 'write' && exchange.callHas('masked');
    if (!exchange.callHas('cut')) return;
    const lengths = op === 'write' ? [exchange.sent.length] : dataLengths(exchange, exchange.taken);
    this.kept = Math.min(this.kept, Math.max(...lengths) || this.kept);
  }

  learn(exchange: Exchange, file: Handle): void {
    const { op, errno } = exchange;
    if (op === 'mmap' || op === 'close' || FILE_IOCTLS.includes(exchange.word('request'))) return;
    if (op === 'seek' || op === 'sync') this.add(op, exchange);
    else if (op === 'open') {
      if (exchange.isTiming) return;
      this.add(this.openKey(file, exchange.arguments.flags ?? 0), exchange);
      this.add(errno ? 'failed open' : 'open', exchange);
    } else if (errno && !exchange.isTiming && this.isProbe(exchange.name)) this.add(`probe ${exchange.name}`, exchange);
    else this.remember({ op, file, names: this.namesOf(exchange), offset: exchange.long('offset') }, exchange);
  }

  /** The recording has been learnt, and the program's calls follow. */
  start(): void {
    this.isLive = true;
    this.command = '';
  }

  finish(): void {}

  open(file: OpenFile): void {
    const same = this.take(this.openKey(file, file.flags));
    const errno = (same ?? (this.answers.has('open') ? undefined : this.take('failed open')))?.errno;
    if (errno) fail(errno);
  }

  read(file: OpenFile, size: number): Uint8Array {
    return this.dataOf(file, this.ask({ op: 'read', file, names: this.readNames(size), offset: file.position }));
  }

  write(file: OpenFile, data: Uint8Array): number {
    return this.ask(this.writing(file, data)).long('result');
  }

  seek(_file: OpenFile, _offset: number, _whence: number): number {
    return this.resultOf('seek', 'ESPIPE');
  }

  sync(): void {
    this.resultOf('sync', this.device.type === 'block' ? undefined : 'EINVAL');
  }

  control(file: OpenFile, ioctl: IoctlCall, memory: ProgramMemory): number {
    const { name, declared } = ioctl;
    const request: Request = { op: 'ioctl', file, names: this.liveNames(ioctl, memory) };
    if (this.isProbe(name) && !this.knows(request)) fail(this.take(`probe ${name}`)?.errno ?? 'ENOTTY');
    const exchange = this.ask(request);
    const { given } = exchange;
    if (!exchange.isWhole) this.lacks(file, request.names[0]);
    if (!declared) return this.unknown.deliver(exchange, ioctl, memory) ?? this.lacks(file, request.names[0]);
    if (declared.gives && given) new RecordedArgument(ioctl, memory).deliver(declared.gives, given);
    return exchange.long('result');
  }

  protected remember(request: Request, exchange: Exchange): void {
    if (exchange.isTiming) {
      this.add(request.names[0] + UNANSWERED, exchange);
      return;
    }
    const [text, known] = [this.textOf(request), this.answers.size];
    exchange.command = this.commandBefore(request);
    for (const key of this.keysOf(request)) this.add(key, exchange);
    if (this.answers.size > known) this.shown.push(text);
    this.setting.referee.want(this, request.file.path, exchange, text);
    this.advance(request, exchange);
  }

  /** What a request's answers are filed under, the most exact first. */
  protected keysOf({ names }: Request): readonly string[] {
    return names;
  }

  protected commandBefore(_request: Request): string {
    return this.command;
  }

  /** A request as the user is shown it, with the state that decides its answer. */
  protected textOf({ op, names }: Request): string {
    return names[op === 'write' && this.hasSecrets ? names.length - 1 : 0];
  }

  /** Follows what an answered request has done to the device. */
  protected advance({ names }: Request, exchange: Exchange): void {
    if (this.isCommand(exchange)) this.command = names[0];
  }

  protected isCommand(exchange: Exchange): boolean {
    if (exchange.errno || exchange.op !== 'ioctl') return !exchange.errno && exchange.op !== 'read';
    const { declared } = exchange;
    if (!declared) return !this.unknown.gives(exchange);
    // The messages of I2C and SPI give nothing but what they received.
    return (
      !declared.gives ||
      (/^(?:i2c|spi)$/.test(this.driver) && !!declared.takes && dataLengths(exchange, exchange.given).length === 0)
    );
  }

  protected readNames(size: number, _recorded?: Exchange): string[] {
    return [readText(size)];
  }

  protected namesOf(exchange: Exchange): string[] {
    const { op } = exchange;
    if (op === 'read') return this.readNames(exchange.long('size'), exchange);
    if (op === 'write') {
      const [size, { sent }] = [exchange.long('size'), exchange];
      return [this.writeText(size, sent.length < Math.min(size, this.kept) ? undefined : sent)];
    }
    const { declared } = exchange;
    if (!declared) return this.unknown.recordedNames(exchange);
    return [ioctlText(exchange.name, declared, exchange.taken, this.kept)];
  }

  protected liveNames(ioctl: IoctlCall, memory: ProgramMemory): string[] {
    const { name, declared, layout, request, argument } = ioctl;
    if (!declared) return this.unknown.liveNames(ioctl, memory);
    // The trace of this run may keep less than the recording did.
    const whole = { snaplen: MAX_BODY_BYTES, showSecrets: false };
    const bytes = new IoctlCall(this.device.driver, layout, request, argument, memory.read, whole).atEntry()
      .bytes as Buffer;
    const image = segmentImage(bytes, 0, bytes.length, layout);
    return image || !declared.takes ? [ioctlText(name, declared, image, this.kept)] : fail('EFAULT');
  }

  protected writing(file: OpenFile, data: Uint8Array): Request {
    this.hasSecrets ||= file.isSecret;
    const names = [this.writeText(data.length, data), this.writeText(data.length)];
    return { op: 'write', file, names, offset: file.position };
  }

  protected knows(request: Request): boolean {
    return this.keysOf(request).some((key) => this.answers.has(key));
  }

  /** Gives a request's answer, or throws its error. */
  protected ask(request: Request): Exchange {
    const { referee } = this.setting;
    const { path } = request.file;
    const command = referee.isStrict ? '' : this.commandBefore(request);
    const found = this.keysOf(request).flatMap((key) => this.answers.get(key)?.after(command).next ?? []);
    const unanswered = found.length === 0 && this.answers.get(request.names[0] + UNANSWERED)?.next;
    if (unanswered) throw unanswered.errno === 'EAGAIN' ? fail('EAGAIN') : WAITING;
    const exchange = referee.isStrict
      ? referee.next(this, path, this.textOf(request), (due) => found.includes(due))
      : (found[0] ?? this.miss(request));
    exchange.isUsed = true;
    this.advance(request, exchange);
    return exchange.errno ? fail(exchange.errno) : exchange;
  }

  protected miss(request: Request): never {
    return this.setting.referee.miss(
      request.file.path,
      this.textOf(request),
      this.hasSecrets && request.op === 'write' ? [] : this.shown,
    );
  }

  protected dataOf(file: Handle, exchange: Exchange): Buffer {
    return exchange.isWhole ? exchange.received : this.lacks(file, readText(exchange.long('size')));
  }

  protected lacks({ path }: Handle, text: string): never {
    return this.setting.referee.refuse(`${path}: the recording lacks some or all of the data that answered ${text}`);
  }

  /** Programs send these to any file, to learn what it is. */
  private isProbe(name: string): boolean {
    return name !== '' && !this.own().has(name) && !(this.device.driver.isTerminal && /^(?:TC|TIOC)/.test(name));
  }

  private openKey({ path }: Handle, flags: number): string {
    return `open ${this.node(path).minor} ${flags & DECIDING_FLAGS}`;
  }

  private writeText(size: number, data?: Uint8Array): string {
    return `write of ${counted(size, 'byte')} ${data ? dataText(data, this.kept) : '(not shown)'}`;
  }

  private add(key: string, exchange: Exchange): void {
    addTurn(this.answers, key, exchange);
  }

  private take(key: string): Exchange | undefined {
    const exchange = this.answers.get(key)?.next;
    if (exchange) exchange.isUsed = true;
    return exchange;
  }

  private resultOf(op: OpName, otherwise: string | undefined): number {
    const exchange = this.take(op);
    const errno = exchange ? exchange.errno : otherwise;
    return errno ? fail(errno) : (exchange?.long('result') ?? 0);
  }
}

/** Of the buffers behind a known ioctl's pointers. */
function dataLengths({ declared }: Exchange, image: Image | undefined): number[] {
  const lengths: number[] = [];
  if (!declared?.takes || !image) return lengths;
  walk(declared.takes, image, {
    leaf({ type }, { kind }, _, length) {
      if (kind === 'bytes' && type.kind === 'pointer' && !type.isWhole) lengths.push(length);
    },
  });
  return lengths;
}
