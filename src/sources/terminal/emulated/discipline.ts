// Linux's line discipline, as termios(3) describes it and a real pty behaves.
import { CONTROL_CHARACTERS, INPUT_FLAGS, LOCAL_FLAGS, type Termios } from '../../../linux/termios-flags.ts';
import { Flow } from '../../../protocols/devices/tty/frame.ts';
import { isSpecial, quotesNext, signalOfKey } from '../recorder/keys.ts';
import { Echo } from './echo.ts';
import { LineEditor } from './line-editor.ts';
import { CASE_BIT, CR, NL, OutputProcessor } from './output-processor.ts';

/** What leaves a line discipline, other than by a program's read. */
export interface DisciplineEvents {
  /** Bytes for the terminal. */
  display(bytes: Uint8Array, isEcho: boolean): void;
  signal(signal: number): void;
  /** `Flow` bits, as a pty's master gets them in packet mode. */
  flow(events: number): void;
}

const XON = 0x11;
const XOFF = 0x13;
const SEVEN_BITS = 0x7f;
/** PARMRK marks errors with this byte, so a real one is doubled. */
const PARITY_MARK = 0xff;
const UPPER_CASE = /[A-Z\xc0-\xd6\xd8-\xde]/;

function hasUsualFlowControl({ iflag, cc }: Termios): boolean {
  return (
    (iflag & INPUT_FLAGS.ixon) !== 0 && cc[CONTROL_CHARACTERS.start] === XON && cc[CONTROL_CHARACTERS.stop] === XOFF
  );
}

export class LineDiscipline {
  private readonly output = new OutputProcessor(this);
  private readonly echo = new Echo(this, this.output);
  private readonly editor = new LineEditor(this, this.echo);
  /** Whole lines in canonical mode, where an empty one is an end of file. */
  private readable: number[][] = [];
  /** What a program has written since output was stopped. */
  private heldWrites: Uint8Array[] = [];
  private stopped = false;
  private quoting = false;

  constructor(
    private settings: Termios,
    private readonly events: DisciplineEvents,
  ) {}

  get termios(): Termios {
    return this.settings;
  }

  /** Whether a program is asleep in a write. */
  get blocksWriter(): boolean {
    return this.heldWrites.length > 0;
  }

  get canRead(): boolean {
    return this.readable.length > 0;
  }

  /** Takes what the terminal sends. */
  receive(bytes: Uint8Array): void {
    for (const byte of bytes) this.receiveByte(this.fold(byte));
    this.transmit();
  }

  /** A program's read: one line, or all that has come. It is empty at an end of file, or if `canRead` is false. */
  read(): Uint8Array {
    return Uint8Array.from(this.readable.splice(0, this.local('icanon') ? 1 : this.readable.length).flat());
  }

  /** A program's write. */
  write(bytes: Uint8Array): void {
    this.heldWrites.push(bytes);
    this.transmit();
  }

  configure(settings: Termios): void {
    const old = this.settings;
    this.settings = settings;
    if ((old.lflag ^ settings.lflag) & LOCAL_FLAGS.icanon) {
      const typed = [...this.readable.flat(), ...this.editor.take()];
      this.readable = typed.length > 0 ? [typed] : [];
      this.quoting = false;
      this.echo.erasing = false;
    }
    if (hasUsualFlowControl(old) !== hasUsualFlowControl(settings)) {
      this.events.flow(hasUsualFlowControl(settings) ? Flow.dostop : Flow.nostop);
    }
    if (!this.input('ixon')) this.setStopped(false);
    this.transmit();
  }

  private input(flag: keyof typeof INPUT_FLAGS): boolean {
    return (this.settings.iflag & INPUT_FLAGS[flag]) !== 0;
  }

  private local(flag: keyof typeof LOCAL_FLAGS): boolean {
    return (this.settings.lflag & LOCAL_FLAGS[flag]) !== 0;
  }

  private is(name: keyof typeof CONTROL_CHARACTERS, byte: number): boolean {
    return isSpecial(this.settings, name, byte);
  }

  private transmit(): void {
    if (this.stopped) return;
    this.echo.send();
    this.display(true);
    for (const bytes of this.heldWrites.splice(0)) for (const byte of bytes) this.output.put(byte);
    this.display(false);
  }

  private display(isEcho: boolean): void {
    const bytes = this.output.take();
    if (bytes.length > 0) this.events.display(bytes, isEcho);
  }

  private setStopped(stopped: boolean): void {
    if (stopped !== this.stopped) this.events.flow(stopped ? Flow.stop : Flow.start);
    this.stopped = stopped;
  }

  private fold(received: number): number {
    const byte = this.input('istrip') ? received & SEVEN_BITS : received;
    const lowers = this.input('iuclc') && this.local('iexten') && UPPER_CASE.test(String.fromCharCode(byte));
    return lowers ? byte + CASE_BIT : byte;
  }

  private receiveByte(byte: number): void {
    const isQuoted = this.quoting;
    this.quoting = false;
    if (!isQuoted && this.actsAtOnce(byte)) return;
    if (this.input('ixany')) this.setStopped(false);
    if (isQuoted) this.store(byte);
    else if (byte !== CR || !this.input('igncr')) this.receiveMapped(byte);
  }

  /** Flow control and signals, which need no reader. */
  private actsAtOnce(byte: number): boolean {
    if (this.input('ixon') && (this.is('start', byte) || this.is('stop', byte))) {
      this.setStopped(!this.is('start', byte));
      return true;
    }
    const signal = signalOfKey(this.settings, byte);
    if (signal === undefined) return false;
    this.events.signal(signal);
    if (!this.local('noflsh')) this.flush();
    this.setStopped(false);
    if (this.local('echo')) this.echo.character(byte);
    return true;
  }

  private flush(): void {
    this.readable = [];
    this.heldWrites = [];
    this.editor.take();
    this.echo.discard();
    this.events.flow(Flow.flushread | Flow.flushwrite);
  }

  private receiveMapped(typed: number): void {
    const byte = typed === CR && this.input('icrnl') ? NL : typed === NL && this.input('inlcr') ? CR : typed;
    if (this.local('icanon')) this.receiveCanonical(byte);
    else if (byte === NL && typed === CR) {
      // Outside canonical mode only a mapped CR is echoed as a new line. A typed NL shows as ^J.
      if (this.local('echo')) this.echo.plain(NL);
      this.readable.push([NL]);
    } else this.store(byte);
  }

  private receiveCanonical(byte: number): void {
    const extended = this.local('iexten');
    if (this.is('erase', byte)) this.editor.erase();
    else if (extended && this.is('werase', byte)) this.editor.eraseWord();
    else if (this.is('kill', byte)) this.editor.kill(byte);
    else if (quotesNext(this.settings, byte)) this.quoteNext();
    else if (extended && this.local('echo') && this.is('rprnt', byte)) this.editor.reprint(byte);
    else if (byte === NL) {
      if (this.local('echo') || this.local('echonl')) this.echo.plain(NL);
      this.endLine([NL]);
    } else if (this.is('eof', byte)) this.endLine([]);
    else if (this.is('eol', byte) || (extended && this.is('eol2', byte))) {
      this.show(byte);
      this.endLine(this.marked(byte));
    } else this.store(byte);
  }

  private quoteNext(): void {
    this.quoting = true;
    if (!this.local('echo')) return;
    this.echo.finishErasing();
    if (this.local('echoctl')) this.echo.caret();
  }

  private endLine(end: readonly number[]): void {
    this.readable.push([...this.editor.take(), ...end]);
  }

  private marked(byte: number): number[] {
    return byte === PARITY_MARK && this.input('parmrk') ? [byte, byte] : [byte];
  }

  private show(byte: number): void {
    if (!this.local('echo')) return;
    if (this.editor.isEmpty) this.echo.markLineStart();
    this.echo.character(byte);
  }

  private store(byte: number): void {
    if (this.local('echo')) this.echo.finishErasing();
    this.show(byte);
    if (this.local('icanon')) this.editor.add(this.marked(byte));
    else this.readable.push(this.marked(byte));
  }
}
