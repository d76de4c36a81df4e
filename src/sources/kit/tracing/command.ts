import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { inheritance } from '../../../linux/inheritance.ts';
import { type Program, type Streams, spawnInPlace, watchChild } from '../../../linux/spawn.ts';
import { raisesPrivileges } from '../../../linux/tracee/files.ts';
import { FaultError } from '../../../support/errors.ts';
import { heeded } from '../../../support/own-terminal.ts';
import { printable } from '../../../support/printable.ts';
import { mayTraceAll } from '../../../tracer/refusal.ts';
import { chooseProgram, startWith } from '../program.ts';
import type { CaptureRequest } from '../source.ts';
import type { CommandTarget } from './options.ts';

/** What a shell adds to the number of the signal that ended a command. */
const SIGNALLED = 128;
const PASSED_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
/** How long a command that has had a signal is still followed, so that its clearing up is in the trace. */
const GRACE_MS = 1000;

/**
 * Node does not say who sent a signal. This process of devcap's group dies of one that was sent to the whole group, as
 * Ctrl-C is, which the command then has already. It ends by itself when devcap does.
 */
class Witness {
  private readonly child: ChildProcess = spawn('/bin/sh', ['-c', 'ulimit -c 0; read line'], {
    env: {},
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  private readonly ending = once(this.child, 'exit').catch(() => []);

  /** Ends it, and gives the signal that it got. */
  async dismiss(): Promise<unknown> {
    this.child.stdin?.destroy();
    return (await this.ending)[1];
  }
}

/** A command that runs as it would without devcap: in devcap's process group, and with its streams. */
export class TracedCommand {
  private readonly program: Program;
  private readonly cleanUps: (() => void)[] = [];
  private witness: Witness | undefined;
  private pid: number | undefined;
  private ending: Promise<number> | undefined;
  private wasSignalled = false;
  private hasStopped = false;

  constructor(
    { words, line }: CommandTarget,
    private readonly request: CaptureRequest,
  ) {
    const inherits = request.inWireshark ? undefined : inheritance();
    this.program = { ...chooseProgram(words, line, process.env.TERM), inherits };
    if (!mayTraceAll() && raisesPrivileges(process.pid, Buffer.from(`${this.program.path}\0`))) {
      throw new FaultError(
        `cannot trace ${this.name}: it is setuid or has capabilities, and would lose them; run devcap as root`,
      );
    }
    // Wireshark's signal only means that its user has pressed Stop.
    if (!request.inWireshark) this.witness = new Witness();
  }

  start(): void {
    const { inWireshark, usesStdout } = this.request;
    const streams: Streams = inWireshark ? 'none' : usesStdout ? 'without-stdout' : 'all';
    const passed = heeded(PASSED_SIGNALS);
    const pid = startWith(this.program, (program) => spawnInPlace(program, streams, !passed.includes('SIGHUP')));
    this.pid = pid;
    this.ending = new Promise((resolve) => {
      const unwatch = watchChild(pid, (change) => {
        if ('stoppedBy' in change) return;
        this.pid = undefined;
        resolve('code' in change ? change.code : SIGNALLED + change.signal);
      });
      this.cleanUps.push(unwatch);
    });
    for (const name of this.witness ? passed : []) {
      const listener = (): void => void this.pass(name);
      // Before the capture loop's listener, so that the signal is known when the capture stops.
      process.prependListener(name, listener);
      this.cleanUps.push(() => process.off(name, listener));
    }
  }

  /** The capture has stopped. It resolves when there is no more reason to follow the command. */
  async afterStop(): Promise<void> {
    this.hasStopped = true;
    // With no terminal, nothing else would ever end it.
    if (this.request.inWireshark) this.signal('SIGHUP');
    if (this.pid !== undefined && (this.wasSignalled || this.request.inWireshark)) {
      await sleep(GRACE_MS, undefined, { ref: false });
    }
  }

  async exitCode(): Promise<number | undefined> {
    const { ending, request } = this;
    if (request.inWireshark) {
      // Its own messages go nowhere.
      const code = this.hasStopped ? 0 : await Promise.race([ending, sleep(GRACE_MS, 0, { ref: false })]);
      if (code) request.reporter.warn(`${this.name} ended with exit code ${code}; run it in a terminal to see why`);
      return undefined;
    }
    const note = setTimeout(
      () => request.reporter.note(`the capture has ended; waiting for ${this.name}, which runs on untraced`),
      GRACE_MS,
    );
    return ending?.finally(() => clearTimeout(note));
  }

  close(): void {
    void this.witness?.dismiss();
    for (const cleanUp of this.cleanUps) cleanUp();
  }

  get name(): string {
    return printable(this.program.argv[0]);
  }

  private async pass(name: NodeJS.Signals): Promise<void> {
    const { witness } = this;
    this.wasSignalled = true;
    this.witness = new Witness();
    if ((await witness?.dismiss()) !== name) this.signal(name);
  }

  private signal(name: NodeJS.Signals): void {
    try {
      if (this.pid !== undefined) process.kill(this.pid, constants.signals[name]);
    } catch {
      // It has become another user's.
    }
  }
}
