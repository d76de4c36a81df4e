// Has a privileged child do the capturing. Filtering by -Y, decoding and writing stay here, with the user's rights.
import { ChunkSource } from '../../../../capfile/byte-source.ts';
import { type CaptureInterface, Frame } from '../../../../capfile/frame.ts';
import { ReadWindow } from '../../../../capfile/read-window.ts';
import { Child, helperCommand } from '../../../../lifetime/children.ts';
import { DevcapError, FaultError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import type { Capture, Reporter, Sink } from '../../../kit/source.ts';
import type { LinkRequest, VethOptions } from '../options.ts';
import { bytesNeeded, type ChildEvent, type ChildRequest, takeRecord } from './pipe.ts';

type Elevator = NonNullable<VethOptions['elevate']>;

/** Under Wireshark nobody would see a prompt on a terminal, and the capture would seem to hang. */
function promptFlags(elevator: Elevator, { streams }: LinkRequest): string[] {
  if (streams !== 'none') return [];
  if (elevator === 'pkexec') return ['--disable-internal-agent'];
  return [elevator === 'sudo' && process.env.SUDO_ASKPASS ? '-A' : '-n'];
}

class ElevatedCapture implements Capture {
  private readonly window: ReadWindow;
  private readonly frame = new Frame();
  private readonly interfaces: CaptureInterface[] = [];
  /** What came before there was a sink. */
  private readonly early: ChildEvent[] = [];

  constructor(
    private readonly elevator: Elevator,
    private readonly child: Child,
    private readonly reporter: Reporter,
  ) {
    this.window = new ReadWindow(new ChunkSource(child.stdout[Symbol.asyncIterator]()));
  }

  /** Waits until the child has its devices open. */
  async start(request: ChildRequest): Promise<void> {
    this.child.process.stdin?.write(`${JSON.stringify(request)}\n`);
    while (await this.fill()) {
      const event = takeRecord(this.window, this.frame, this.interfaces);
      if (event?.type === 'ready') return;
      if (event?.type === 'error') throw new DevcapError(event.message, event.exitCode);
      if (event) this.early.push(event);
    }
    const remedy = 'check that you may use it, or choose another with --elevate';
    throw new FaultError(`cannot get privilege through ${this.elevator}: ${await this.complaint()}; ${remedy}`);
  }

  async run(sink: Sink): Promise<undefined> {
    const { window, frame, interfaces } = this;
    for (const event of this.early) this.handle(event, sink);
    sink.signal.addEventListener('abort', () => this.child.process.stdin?.end(), { once: true });
    while (await this.fill()) {
      do {
        const event = takeRecord(window, frame, interfaces);
        if (event === undefined) sink.write(frame);
        else if (event.type === 'done') return;
        else this.handle(event, sink);
      } while (window.end - window.start >= bytesNeeded(window));
      await sink.drained();
    }
    throw new FaultError(`the capturing child under ${this.elevator} has stopped: ${await this.complaint()}`);
  }

  close(): void {
    this.child.kill();
  }

  /** Why it could not do its work, once it has ended. */
  private async complaint(): Promise<string> {
    const { failure, text } = await this.child.ended;
    return printable(failure ?? this.child.said.at(-1)?.trim().replace(/\.$/, '') ?? text);
  }

  /** Reads until a whole record is at hand, and gives false if the child ends first. */
  private async fill(): Promise<boolean> {
    const { window } = this;
    while (window.end - window.start < bytesNeeded(window)) {
      if (!(await window.fill(bytesNeeded(window)).catch(() => false))) return false;
    }
    return true;
  }

  private handle(event: ChildEvent, sink: Sink): void {
    if (event.type === 'interface') this.interfaces.push(sink.addInterface(event.description));
    else if (event.type === 'dropped') sink.dropped(this.interfaces[event.id], event.count);
    else if (event.type === 'names') sink.addNames(event.names);
    else if (event.type === 'silence') sink.explainSilence?.(event.text);
    else if (event.type === 'comment') sink.comment(event.text);
    else if (event.type === 'note' || event.type === 'warn') this.reporter[event.type](event.text, event.isInTrace);
    else if (event.type === 'error') throw new DevcapError(event.message, event.exitCode);
  }
}

export async function openElevated(elevator: Elevator, options: VethOptions, request: LinkRequest): Promise<Capture> {
  const { reporter, signal, ...rest } = request;
  // A sudoers rule may name exactly these words.
  const command = helperCommand('veth-elevated.entry.js');
  const capture = new ElevatedCapture(
    elevator,
    new Child([elevator, ...promptFlags(elevator, request), ...command]),
    reporter,
  );
  const giveUp = (): void => capture.close();
  signal?.addEventListener('abort', giveUp);
  try {
    await capture.start({ ...rest, options });
    return capture;
  } catch (error) {
    capture.close();
    throw signal?.aborted ? new FaultError(`stopped before ${elevator} had started the capture`) : error;
  } finally {
    signal?.removeEventListener('abort', giveUp);
  }
}
