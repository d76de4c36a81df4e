// Has a privileged child do the capturing. Filtering by -Y, decoding and writing stay here, with the user's rights.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { ChunkSource } from '../../../../capfile/byte-source.ts';
import { type CaptureInterface, Frame } from '../../../../capfile/frame.ts';
import { ReadWindow } from '../../../../capfile/read-window.ts';
import { DevcapError, errorCode, FaultError, reason } from '../../../../support/errors.ts';
import { packagePath } from '../../../../support/package.ts';
import { printable } from '../../../../support/printable.ts';
import type { Capture, Reporter, Sink } from '../../../kit/source.ts';
import type { VethOptions } from '../options.ts';
import type { LinkRequest } from '../request.ts';
import { bytesNeeded, type ChildEvent, type ChildRequest, takeRecord } from './pipe.ts';

type Elevator = NonNullable<VethOptions['elevate']>;

/** Under Wireshark nobody would see a prompt on a terminal, and the capture would seem to hang. */
function promptFlags(elevator: Elevator, inWireshark: boolean): string[] {
  if (!inWireshark) return [];
  if (elevator === 'pkexec') return ['--disable-internal-agent'];
  return [elevator === 'sudo' && process.env.SUDO_ASKPASS ? '-A' : '-n'];
}

class ElevatedCapture implements Capture {
  private readonly window: ReadWindow;
  private readonly frame = new Frame();
  private readonly interfaces: CaptureInterface[] = [];
  /** What came before there was a sink. */
  private readonly early: ChildEvent[] = [];
  /** Resolves, once the child has ended, to why it could not do its work. */
  private readonly complaint: Promise<string>;

  constructor(
    private readonly elevator: Elevator,
    private readonly child: ChildProcessWithoutNullStreams,
    private readonly reporter: Reporter,
  ) {
    let stderr = '';
    child.stdin.on('error', () => {});
    child.stderr.on('data', (chunk: Buffer) => {
      stderr += chunk;
    });
    this.complaint = new Promise((resolve) => {
      child.on('error', (error) => resolve(errorCode(error) === 'ENOENT' ? 'it is not installed' : reason(error)));
      child.on('close', (code, signal) => {
        const lastLine = stderr.trim().split('\n').at(-1)?.replace(/\.$/, '');
        resolve(printable(lastLine || `it ended with ${signal ?? `exit code ${code}`}`));
      });
    });
    this.window = new ReadWindow(new ChunkSource(child.stdout[Symbol.asyncIterator]()));
  }

  /** Waits until the child has its devices open. */
  async start(request: ChildRequest): Promise<void> {
    this.child.stdin.write(`${JSON.stringify(request)}\n`);
    while (await this.fill()) {
      const event = takeRecord(this.window, this.frame, this.interfaces);
      if (event?.type === 'ready') return;
      if (event?.type === 'error') throw new DevcapError(event.message, event.exitCode);
      if (event) this.early.push(event);
    }
    const remedy = 'check that you may use it, or choose another with --elevate';
    throw new FaultError(`cannot get privilege through ${this.elevator}: ${await this.complaint}; ${remedy}`);
  }

  async run(sink: Sink): Promise<undefined> {
    const { window, frame, interfaces } = this;
    for (const event of this.early) this.handle(event, sink);
    sink.signal.addEventListener('abort', () => this.child.stdin.end(), { once: true });
    while (await this.fill()) {
      do {
        const event = takeRecord(window, frame, interfaces);
        if (event === undefined) sink.write(frame);
        else if (event.type === 'done') return;
        else this.handle(event, sink);
      } while (window.end - window.start >= bytesNeeded(window));
      await sink.drained();
    }
    throw new FaultError(`the capturing child under ${this.elevator} has stopped: ${await this.complaint}`);
  }

  close(): void {
    this.child.stdin.destroy();
    this.child.stdout.destroy();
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
    else if (event.type === 'comment') sink.comment(event.text);
    else if (event.type === 'note' || event.type === 'warn') this.reporter[event.type](event.text, event.isInTrace);
    else if (event.type === 'error') throw new DevcapError(event.message, event.exitCode);
  }
}

export async function openElevated(elevator: Elevator, options: VethOptions, request: LinkRequest): Promise<Capture> {
  const { reporter, ...rest } = request;
  const command = [process.execPath, packagePath('dist', 'veth-elevated.entry.js')];
  const child = spawn(elevator, [...promptFlags(elevator, request.inWireshark), ...command]);
  const capture = new ElevatedCapture(elevator, child, reporter);
  try {
    await capture.start({ ...rest, options });
    return capture;
  } catch (error) {
    capture.close();
    throw error;
  }
}
