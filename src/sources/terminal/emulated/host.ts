import type { Termios, WindowSize } from '../../../linux/termios-flags.ts';
import type { Random } from '../../../support/random.ts';
import type { TtyRecorder } from '../recorder/recorder.ts';
import { LineDiscipline } from './discipline.ts';

/** What a program sleeps for: some milliseconds, or input. A signal or a resize ends a wait for input early. */
export type Wait = number | 'input';
/** An emulated program, as a coroutine. */
export type Task<Result = number> = Generator<Wait, Result, void>;

const FIRST_PID = 1000;
const PID_COUNT = 30_000;

/** The emulated kernel's side of the terminal: what programs call, and what the user's keys reach. */
export class Host {
  readonly discipline: LineDiscipline;
  /** The foreground process. */
  pid: number;
  /** The signal that the foreground process has yet to take. */
  pendingSignal: number | undefined;
  /** Set by a resize, until a program has seen it. */
  resized = false;
  private lastPid: number;

  constructor(
    settings: Termios,
    public size: WindowSize,
    readonly random: Random,
    private readonly recorder: TtyRecorder,
  ) {
    this.lastPid = random.integer(0, PID_COUNT);
    this.pid = this.newPid();
    this.discipline = new LineDiscipline(settings, {
      display: (bytes, isEcho) => recorder.output(bytes, isEcho ? 0 : this.pid),
      flow: (events) => recorder.flow(events),
      signal: (signal) => {
        this.pendingSignal = signal;
        recorder.signal(signal, this.pid);
      },
    });
    recorder.resize(size);
    recorder.termios(settings);
  }

  get termios(): Termios {
    return this.discipline.termios;
  }

  newPid(): number {
    this.lastPid = (this.lastPid + this.random.integer(1, 5)) % PID_COUNT;
    return FIRST_PID + this.lastPid;
  }

  type(bytes: Uint8Array): void {
    this.recorder.input(bytes);
    this.discipline.receive(bytes);
  }

  resize(size: WindowSize): void {
    this.size = size;
    this.resized = true;
    this.recorder.resize(size);
  }

  takeSignal(): number | undefined {
    const signal = this.pendingSignal;
    this.pendingSignal = undefined;
    return signal;
  }

  configure(settings: Termios): void {
    this.recorder.termios(settings, this.pid);
    this.discipline.configure(settings);
  }

  print(text: string | Uint8Array): void {
    this.discipline.write(typeof text === 'string' ? Buffer.from(text) : text);
  }

  /** Empty at an end of file. */
  *read(): Task<Uint8Array> {
    while (!this.discipline.canRead) yield 'input';
    return this.discipline.read();
  }

  /** A line without its end, or undefined at an end of file. Outside canonical mode, nothing edits it. */
  *readLine(): Task<string | undefined> {
    const pieces: Uint8Array[] = [];
    for (;;) {
      const bytes = yield* this.read();
      if (bytes.length === 0 && pieces.length === 0) return undefined;
      pieces.push(bytes);
      const text = Buffer.concat(pieces).toString();
      if (bytes.length === 0 || /[\r\n]$/.test(text)) return text.replace(/[\r\n]$/, '');
    }
  }
}
