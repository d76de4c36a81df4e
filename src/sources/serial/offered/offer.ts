// A port that a traced command finds under a path of the user's choice, with no privilege.
import { realpathSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { openScratchFolder, scratchPath } from '../../../lifetime/scratch.ts';
import { OUTPUTS, READY } from '../../../linux/modem-lines.ts';
import { linkTarget, statOf } from '../../../linux/system-files.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { attempt, FaultError, UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { Node } from '../../../tracer/sandbox/overlay.ts';
import type { Command, CommandTarget, UserCommand } from '../../kit/command.ts';
import type { CaptureRequest, Sink } from '../../kit/source.ts';
import { Tracing } from '../../kit/tracing/tracing.ts';
import { formOf } from '../line/line-termios.ts';
import { Link } from '../line/link.ts';
import {
  type InputWatch,
  type PortControl,
  type ProgramEnd,
  type ProgramEvents,
  USUAL_LINE,
  type Wire,
} from '../line/port.ts';
import { lackOfOwnCode } from '../ports/local.ts';
import { BREAK_MS, FORM, type OfferSettings, type Request, UNPLUGGED } from './observer.ts';

const RING_BYTES = 1 << 16;
/** The first number of each kind of port, from the kernel's devices.txt. Any other name is a USB adapter's. */
const NUMBERS: Readonly<Record<string, readonly [major: number, minor: number]>> = {
  ttyUSB: [188, 0],
  ttyACM: [166, 0],
  ttyS: [4, 64],
  ttyAMA: [204, 64],
};

function nodeAt(path: string): Node {
  const stats = statOf(path);
  if (stats?.isDirectory()) throw new UsageError(`${printable(path)} is a folder; give --device the path of a port`);
  const [, kind = '', index = 0] = /^(tty[A-Z]+)(\d{1,3})$/.exec(basename(path)) ?? [];
  const [high, first] = NUMBERS[kind] ?? NUMBERS.ttyUSB;
  const sysfs = kind && path.startsWith('/dev/') ? { class: 'tty', files: {} } : undefined;
  return { path, type: 'char', major: high, minor: first + Number(index), sysfs };
}

/** The pty carries the data, and the tracer tells of the rest. */
class OfferedPort implements ProgramEnd {
  private events: ProgramEvents | undefined;
  private wire: Wire | undefined;
  private isHungUp = false;

  constructor(
    readonly path: string,
    private readonly link: Link,
    private readonly state: { shared: number },
  ) {
    // Until the device says otherwise.
    state.shared = READY;
  }

  get isIdle(): boolean {
    return this.link.isIdle;
  }

  start(events: ProgramEvents): Wire {
    this.events = events;
    this.wire = this.link.start({
      ...events,
      settings() {},
      opened: () => {
        events.opened();
        this.setOutputs(OUTPUTS, true);
      },
      closed: () => {
        if (this.link.hangsUpAtClose) this.setOutputs(OUTPUTS, false);
        events.closed();
      },
    });
    return this.wire;
  }

  isOpen(): boolean {
    return this.link.isOpen();
  }

  watchInput(discarded: () => void): InputWatch {
    return this.link.watchInput(discarded);
  }

  showLines(lines: number): void {
    this.state.shared = (this.state.shared & (OUTPUTS | UNPLUGGED)) | (lines & ~OUTPUTS);
  }

  close(): void {
    this.state.shared |= UNPLUGGED;
    this.events = undefined;
    this.link.close();
  }

  /** The program waits until this has returned. */
  serve({ line, raised = 0, lowered = 0, controls = [] }: Request): void {
    if (this.events) this.link.noticeOpeners();
    if (this.events) this.wire?.readPending?.();
    for (const name of controls) {
      if (name === 'break') setTimeout(() => void this.events?.control('break-off'), BREAK_MS);
      if (/^(break|flush)/.test(name)) void this.events?.control(name === 'break' ? 'break-on' : (name as PortControl));
    }
    // A speed of 0 hangs up, until another is set.
    if (line && (line.baud === 0) !== this.isHungUp) this.setOutputs(OUTPUTS, this.isHungUp);
    if (line) this.isHungUp = line.baud === 0;
    if (line?.baud) void this.events?.settings(line);
    this.setOutputs(lowered, false);
    this.setOutputs(raised, true);
  }

  private setOutputs(lines: number, isHigh: boolean): void {
    if (lines === 0) return;
    this.state.shared = isHigh ? this.state.shared | lines : this.state.shared & ~lines;
    this.events?.outputs(lines, isHigh);
  }
}

class OfferedCommand implements Command {
  ending: Promise<number> | undefined;
  readonly name: string;
  private readonly stopper = new AbortController();
  private following: Promise<void> | undefined;

  constructor(
    private readonly tracing: Tracing,
    private readonly command: UserCommand,
    private readonly port: OfferedPort,
  ) {
    this.name = command.name;
  }

  start(variables: NodeJS.ProcessEnv, sink: Sink): void {
    const { tracing, command, port } = this;
    // The tap writes the frames, and a reader that is behind must not hold the program's requests up.
    const listener = {
      comment: sink.comment.bind(sink),
      congested: false,
      async drained() {},
      signal: this.stopper.signal,
    };
    const handler = { record() {}, lost() {}, message: (request: Request) => port.serve(request) };
    this.following = tracing.follow(listener, handler, variables);
    // What the command leaves running keeps the port too.
    this.ending = this.following.then(() => command.ending ?? 0);
  }

  async afterStop(): Promise<void> {
    this.stopper.abort();
  }

  async exitCode(): Promise<number | undefined> {
    await this.following;
    return this.command.exitCode();
  }

  close(): void {
    this.tracing.close();
  }
}

/** With `isGuarded`, the command can reach no real device. */
export async function offerAt(
  path: string,
  line: LineSettings,
  target: CommandTarget,
  request: CaptureRequest,
  { isGuarded }: { readonly isGuarded: boolean },
): Promise<{ link: ProgramEnd; command: Command }> {
  const lack = lackOfOwnCode();
  if (lack)
    throw new FaultError(
      `offering a port under a path needs ${lack}; give --listen TCP_PORT, and point the program there`,
    );
  // The name may be a link, as those in /dev/serial/by-id are, and the program may know the port by its other name.
  const names = new Set([resolve(path), attempt(() => realpathSync(path)) ?? resolve(path)]);
  const nodes = [...names].map(nodeAt);
  const baud = line.baud || USUAL_LINE.baud;
  const link = new Link(scratchPath('port'), { ...line, baud }, true);
  try {
    const pty = linkTarget(link.path);
    const settings: OfferSettings = {
      folder: openScratchFolder(),
      nodes,
      pty,
      baud,
      form: formOf(line) & FORM,
      isGuarded,
    };
    const role = isGuarded ? 'emulates' : 'tampers';
    const plan = { entry: 'serial-offer.entry.js', settings, target, request, ringBytes: RING_BYTES, role } as const;
    const tracing = await Tracing.open({ ...plan, isUrgent: true });
    const port = new OfferedPort(path, link, tracing.reader);
    return { link: port, command: new OfferedCommand(tracing, tracing.command as UserCommand, port) };
  } catch (error) {
    link.close();
    throw error;
  }
}
